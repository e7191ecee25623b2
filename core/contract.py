"""What `check_penalty` and `check_loss` share."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .inheritance import MISMATCH

#: A method's name, whether it passed a test, and what it must do to pass.
Claim: TypeAlias = tuple[str, Any, str]


def first_fault(claims: Iterable[Claim]) -> str | None:
    """The first claim that fails, in words. Later ones are not tested."""
    with np.errstate(all="ignore"):
        return next((f"{name} is wrong: it must {duty}." for name, holds, duty in claims if not holds), None)


def is_close(found: ArrayLike, expected: ArrayLike, size: ArrayLike = 0.0) -> bool:
    """Whether the two agree but for rounding, in themselves or in terms of this `size`."""
    return bool(np.allclose(found, expected, rtol=MISMATCH, atol=MISMATCH * float(np.max(size))))
