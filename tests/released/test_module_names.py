"""A pickle names a class or a function by the module that held it at the time."""

import pickle

import pytest

import sievekit as sk
from sievekit import metrics


@pytest.mark.parametrize(
    ("module", "named"),
    [
        ("solution_path", sk.SolutionPath),
        ("solution", sk.GridEndWarning),
        ("solution", sk.UnderdeterminedWarning),
        ("metrics", metrics.nmse),
        ("metrics", metrics.amse),
    ],
)
def test_a_released_module_still_gives_its_names(module, named):
    assert pickle.loads(f"csievekit.models.{module}\n{named.__name__}\n.".encode()) is named
