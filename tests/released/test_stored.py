"""What a release offered and stored still binds, loads and predicts. `pin.py` made each release's folder."""

import inspect
import json
import pickle
import shutil
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pin
import pytest
from sklearn.base import clone

import sievekit as sk
from sievekit import cli

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/signatures.json"))
# scikit-learn warns of any pickle from another of its own versions.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def arrays(release):
    with np.load(release / "answers.npz") as archive:
        return dict(archive)


@pytest.fixture
def estimators(release):
    return pickle.loads((release / "estimators.pickle").read_bytes())


def assert_same(found, expected, name):
    if expected.dtype.kind == "f":
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-14, err_msg=name)
    else:
        np.testing.assert_array_equal(found, expected, err_msg=name)


def test_pickles_predict_as_they_did(estimators, arrays):
    for name, (model, X, _, task) in estimators.items():
        found = pin.answers(model, arrays[X], arrays.get(task))
        assert set(found) == {method for method in pin.METHODS if f"{name}.{method}" in arrays}
        for method, answer in found.items():
            assert_same(answer, arrays[f"{name}.{method}"], name)


def test_pickles_can_be_shown_cloned_and_fitted_again(estimators, arrays):
    for name, (model, X, y, task) in estimators.items():
        assert repr(model).startswith(type(model).__name__)
        refit = clone(model).fit(arrays[X], arrays[y], task=arrays.get(task))
        np.testing.assert_allclose(refit.coef_, model.coef_, atol=1e-4, err_msg=name)


def test_saved_paths_open_whole(release, estimators, arrays):
    files = sorted(release.glob("*.path.npz"))
    assert len(files) >= 12
    for file in files:
        name = file.name.removesuffix(".path.npz")
        _, X, _, task = estimators[name]
        for key, answer in pin.path_answers(sk.SolutionPath.load(file), arrays[X], arrays.get(task)).items():
            assert_same(answer, arrays[f"{name}.path.{key}"], f"{name}.{key}")


def test_an_experiments_json_redraws(release, tmp_path):
    shutil.copy(release / "table1_l21.json", tmp_path)
    assert cli.main(["reproduce", "table1_l21", "--redraw", "--out", str(tmp_path)]) == 0
    assert "|" in (tmp_path / "table1_l21.md").read_text(encoding="utf-8")


def test_an_experiments_csv_is_written_as_it_was(tmp_path):
    release = Path(__file__).parent / "51e4fc7"
    shutil.copy(release / "table1_l21.json", tmp_path)
    assert cli.main(["reproduce", "table1_l21", "--redraw", "--out", str(tmp_path)]) == 0
    old, new = (folder.joinpath("table1_l21.csv").read_text(encoding="utf-8") for folder in (release, tmp_path))
    assert new.splitlines() == old.splitlines()


def test_every_call_still_binds(release):
    pinned = json.loads((release / "signatures.json").read_text(encoding="utf-8"))
    assert set(pinned.pop("flags")) <= set(pin.flags())
    for place, old in pinned.items():
        module, name = place.split(":")
        value = reduce(getattr, name.split("."), import_module(module))
        if old is not None:
            assert_accepts(inspect.signature(value), old, place)


def assert_accepts(signature, old, place):
    """The shortest and the longest old calls bind, each argument to its own name, and the defaults are the same."""
    old = [(name, kind, default) for name, kind, default in old if not kind.startswith("VAR_")]
    signature.bind(**{name: name for name, _, default in old if default is None})
    by_position = [name for name, kind, _ in old if kind != "KEYWORD_ONLY"]
    bound = signature.bind(*by_position, **{name: name for name, kind, _ in old if kind == "KEYWORD_ONLY"})
    assert all(bound.arguments[name] == name for name, _, _ in old), place
    defaults = {name: pin.as_text(parameter.default) for name, parameter in signature.parameters.items()}
    assert all(default in (None, defaults[name]) for name, _, default in old), place
