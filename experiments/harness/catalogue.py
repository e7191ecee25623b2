"""Finding the scripts."""

from importlib import import_module
from pkgutil import iter_modules

from sievekit import experiments

from .experiment import Experiment


def names() -> list[str]:
    """Every experiment, paper by paper."""
    scripts = [module.name for module in iter_modules(experiments.__path__) if not module.ispkg]
    return sorted(scripts, key=lambda name: (name.rpartition("_")[2], name))


def load(name: str) -> Experiment:
    """The experiment of one script."""
    return import_module(f"{experiments.__name__}.{name}").EXPERIMENT
