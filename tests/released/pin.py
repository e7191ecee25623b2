"""Record what a release offers and stores, so that later code can be held to it.

Run `python tests/released/pin.py FOLDER` with that release installed, and commit the folder beside this file.
"""

import enum
import inspect
import json
import pickle
import re
import shutil
import sys
from argparse import ArgumentParser
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

import sievekit as sk
from sievekit import paths
from sievekit.core import losses, penalties, solvers
from sievekit.experiments.harness import command

MODULES = [
    "sievekit",
    *(f"sievekit.{name}" for name in ("core", "datasets", "metrics", "models", "paths", "plotting")),
    *(f"sievekit.core.{name}" for name in ("designs", "losses", "penalties", "prox", "solvers")),
    "sievekit.experiments.harness",
]
METHODS = ("predict", "predict_proba", "decision_function", "transform")
GROUPS = ["a", "b", "a", "c", "c"]


def make_data():
    rng = np.random.default_rng(0)
    X, task = rng.normal(size=(45, 5)), np.array(["north", "east", "west"] * 15)
    y = X[:, 0] - X[:, 1] * np.where(task == "east", 1.0, 0.3) + 0.5 * rng.normal(size=45)
    return {
        "X": X,
        "x": X[:, 0],
        "y": y,
        "Y": np.column_stack([y, X[:, 0] + X[:, 2]]),
        "two": np.where(y > 0.0, "yes", "no"),
        "three": np.digitize(y, [-0.5, 0.5]),
        "counts": np.floor(np.exp(0.5 * y)),
        "task": task,
    }


def make_penalties():
    """A penalty that is given as an instance is pickled with its attributes."""
    weights = np.array([0.0, 1.0, 2.0, 1.0, 0.5])
    instances = [
        penalties.L1(1.0, weights),
        penalties.L21(1.0, weights),
        penalties.L1Inf(1.0),
        penalties.Dirty(1.0, 1.5),
        penalties.L21Ball(1.0),
        penalties.L1InfBall(1.0, weights),
        penalties.Fused(1.0, 0.5),
        penalties.NearlyIsotonic(1.0, 0.5, increasing=False),
        penalties.Clustered(1.0, 0.1),
        penalties.Group(1.0, GROUPS, 0.2, feature_weights=weights),
        penalties.TaskFused(1.0, 0.5, 0.5),
        penalties.Trace(1.0),
        penalties.Elastic(penalties.L1(1.0), 0.5),
        penalties.NonNegative(penalties.L21(1.0)),
        paths.MCP(1.0, 4.0),
        paths.SCAD(1.0),
        paths.Capped(1.0, 5.0),
    ]
    return {type(penalty).__name__: penalty for penalty in instances}


def make_models():
    """Each estimator, with the names of its X, y and task in `make_data`."""
    models = {
        "lasso": (sk.Lasso(0.1, trace=True, penalty_weights=[0, 1, 1, 1, 2]), "X", "y", None),
        "fused": (sk.FusedLasso(0.1, 0.05), "X", "y", None),
        "isotonic": (sk.NearlyIsotonicLasso(0.1, 0.05), "X", "y", None),
        "curve": (sk.NearlyIsotonicRegression(0.7), "x", "y", None),
        "logistic": (sk.SparseLogisticRegression(0.04), "X", "two", None),
        "classes": (sk.SparseLogisticRegression(0.04, class_weight="balanced"), "X", "three", None),
        "tasks": (sk.MultiTaskLasso(0.05), "X", "y", "task"),
        "shared": (sk.MultiTaskLasso(0.1, "l1inf"), "X", "Y", None),
        "task_logistic": (sk.MultiTaskLogisticRegression(0.02), "X", "two", "task"),
        "constrained": (sk.ConstrainedMultiTaskLasso(1.5), "X", "y", "task"),
        "capped": (sk.CappedMultiTaskLasso(0.05, 1.0), "X", "y", "task"),
        "dirty": (sk.DirtyMultiTaskLasso(0.03, 0.05), "X", "y", "task"),
        "elastic": (sk.ElasticNet(0.1, l1_ratio=0.7, positive=True, standardize=True), "X", "y", None),
        "groups": (sk.GroupLasso(0.1, GROUPS, 0.3, group_weights=[1, 2, 1]), "X", "Y", None),
        "poisson": (sk.SparseRegressor(0.05, loss="poisson"), "X", "counts", "task"),
        "scad": (sk.SparseRegressor(0.1, "scad"), "X", "y", None),
        "trace": (sk.SparseRegressor(0.1, "trace"), "X", "Y", None),
        "multinomial": (sk.SparseClassifier(0.04, "l21", loss="multinomial"), "X", "three", None),
        "loss_class": (sk.SparseRegressor(0.05, loss=losses.Poisson), "X", "counts", None),
        "loss_partial": (sk.SparseRegressor(0.05, loss=partial(losses.Squared, constant=1.0)), "X", "y", None),
    }
    for name, penalty in make_penalties().items():
        y = "y" if name in ("Fused", "NearlyIsotonic") else "Y"
        models[f"penalty_{name}"] = (sk.SparseRegressor(0.1, penalty), "X", y, None)
    grid = {"n_values": 4, "min_ratio": 0.1, "cv": 3}
    for name in ("lasso", "curve", "task_logistic", "poisson", "multinomial"):
        models[f"search_{name}"] = (sk.PathCV(models[name][0], **grid), *models[name][1:])
    # A solver that is given as an instance is pickled under its own module's name.
    for name in sorted(set(solvers.__all__) - {"Run", "Solver", "drive"}):
        solver = solvers.WholeNewton(solvers.Auto()) if name == "WholeNewton" else getattr(solvers, name)()
        if name == "LowRankNewton":
            model = sk.SparseRegressor(0.1, "trace", solver=solver)
        else:
            model = sk.MultiTaskLasso(0.1, "l11" if name == "ActiveSet" else "l21", solver=sk.Sieve(solver))
        models[f"solver_{name}"] = (model, "X", "Y", None)
    return models


def answers(model, X, task):
    keywords = {} if task is None else {"task": task}
    return {name: getattr(model, name)(X, **keywords) for name in METHODS if hasattr(model, name)}


def path_answers(path, X, task):
    kept = ("values", "objectives", "dual_gaps", "status", "n_active", "intercepts", "sieve_rounds")
    points = range(len(path))
    return {name: getattr(path, name) for name in kept} | {
        "coef": np.array([path.coef(i) for i in points]),
        "predict": np.array([path.predict(i, X, task) for i in points]),
    }


def as_text(default):
    """Its repr, without the address that a function's holds."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(default))


def parameters(function):
    """Name, kind and default (as text) of each parameter, or None for what is not called."""
    if not callable(function) or isinstance(function, enum.EnumType):
        return None
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # a class that only inherits from a built-in one
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else as_text(p.default)] for p in found]


def own_members(kind):
    """The public names that sievekit's own classes give to `kind`."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("sievekit")]
    names = {name for base in ours for name in vars(base) if not name.startswith(("_", "set_"))}
    return sorted(name for name in names if hasattr(kind, name))


def signatures():
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{module.__name__}:{name}"] = parameters(value)
            is_first_home = module.__name__ != "sievekit" and inspect.isclass(value)
            for member in own_members(value) if is_first_home else ():
                found[f"{module.__name__}:{name}.{member}"] = parameters(getattr(value, member))
    return found


def flags():
    parser = ArgumentParser()
    command.add_flags(parser)
    return sorted({word.strip("[],") for word in parser.format_usage().split() if word.strip("[").startswith("--")})


def main(folder):
    data = make_data()
    arrays, fitted = dict(data), {}
    for name, (model, X, y, task) in make_models().items():
        fitted[name] = model.fit(data[X], data[y], task=data.get(task)), X, y, task
        arrays |= {f"{name}.{key}": value for key, value in answers(model, data[X], data.get(task)).items()}
        if not name.startswith(("search", "solver", "penalty", "loss")):
            path = model.path(data[X], data[y], task=data.get(task), n_values=3, min_ratio=0.1)
            path.save(folder / f"{name}.path.npz")
            arrays |= {
                f"{name}.path.{key}": value for key, value in path_answers(path, data[X], data.get(task)).items()
            }
    for suffix in ("json", "csv"):
        shutil.copy(Path(__file__).parents[2] / "figures" / f"table1_l21.{suffix}", folder)
    (folder / "estimators.pickle").write_bytes(pickle.dumps(fitted))
    np.savez_compressed(folder / "answers.npz", **arrays)
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in (signatures() | {"flags": flags()}).items()]
    (folder / "signatures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
