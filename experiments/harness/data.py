"""Holding one data set at a time, and saying how to get one that is absent."""

import os
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from sievekit.datasets import DatasetNotFoundError
from sievekit.datasets.storage import data_folder

Data = TypeVar("Data")
_last: dict[Any, Any] = {}


def keep_last(load: Callable[..., Data]) -> Callable[..., Data]:
    """Let consecutive cases share what `load` returns. All loaders share one place: a set may take a gigabyte."""

    @wraps(load)
    def cached(*arguments: Any) -> Data:
        if (data := _last.get((load, arguments))) is None:
            forget_data()
            try:
                data = load(*arguments)
            except DatasetNotFoundError as error:  # kept too, so that a failing download is tried only once
                data = error
            _last[load, arguments] = data
        if isinstance(data, DatasetNotFoundError):
            raise data
        return data

    return cached


def forget_data() -> None:
    """Release the data set that is held."""
    _last.clear()


def how_to_get(error: DatasetNotFoundError) -> str:
    """The error's advice, without this machine's folders or its network's complaints."""
    return str(error).partition(" Cause: ")[0].replace(f" {data_folder()}{os.sep}", " $SIEVEKIT_DATA/")
