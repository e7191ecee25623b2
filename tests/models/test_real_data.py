"""Certified fits on School and Isolet."""

import numpy as np
import pytest

import sievekit as sk


@pytest.mark.parametrize(("radius", "objective"), [(0.05, 7345.66743), (1.0, 4853.72031), (3.0, 4150.18366)])
def test_school_objectives_under_a_radius(data_folder, radius, objective):
    school = sk.datasets.load_school().standardized()
    model = sk.ConstrainedMultiTaskLasso(radius, fit_intercept=False).fit(school.X, school.y, task=school.task)
    assert len(school.y) * model.objective_ == pytest.approx(objective, rel=2e-6)


@pytest.mark.filterwarnings("ignore::sievekit.UnderdeterminedWarning")
@pytest.mark.parametrize("kind", [sk.MultiTaskLasso, sk.CappedMultiTaskLasso])
@pytest.mark.parametrize(("name", "share"), [("school", 0.02), ("isolet", 0.1)])
def test_held_out_error(data_folder, name, share, kind):
    data = getattr(sk.datasets, f"load_{name}")()
    train = np.random.default_rng(0).random(len(data.y)) < 0.3
    X, y, task = data.X[train], data.y[train], data.task[train]
    model = kind(share * kind().alpha_max(X, y, task=task))
    model = model.set_params(theta=10.0) if kind is sk.CappedMultiTaskLasso else model
    model.fit(X, y, task=task)
    assert model.converged_ and model.dual_gap_ <= 1e-6 * model.objective_
    predicted = model.predict(data.X[~train], task=data.task[~train])
    assert sk.metrics.nmse(data.y[~train], predicted, task=data.task[~train]) < 0.95
