"""Checking the estimators' parameters."""

from collections.abc import Mapping
from numbers import Integral
from typing import TypeVar

import numpy as np

Option = TypeVar("Option")


def check_count(name: str, value: object, least: int = 1) -> None:
    """Raise ValueError unless `value` is an integer of at least `least`."""
    if not (isinstance(value, Integral) and int(value) >= least):
        raise ValueError(f"{name} must be an integer of at least {least}, but is {value!r}.")


def check_flag(name: str, value: object) -> None:
    """Raise ValueError unless `value` is a Boolean."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, but is {value!r}.")


def choose(name: str, value: object, options: Mapping[str, Option]) -> Option:
    """The option named `value`, or an error that lists them."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {list(options)}, but is {value!r}.")
    return options[value]
