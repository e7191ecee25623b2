"""Condat's C codes for the total-variation prox."""

from functools import partial

import TVDCondat2013

from ..case import Answer, Case
from . import Method, Solve, exact


def _denoise(name: str, case: Case, threads: int) -> Solve:
    function = getattr(TVDCondat2013, name)

    def solve(tol):
        curve = function(case.y, case.values[0])
        return lambda: Answer([curve])

    return solve


def methods(case: Case) -> dict[str, Method]:
    return {name: exact(partial(_denoise, name)) for name in ("tvd_2017", "tvd_2013", "tvd_tautstring")}
