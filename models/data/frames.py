"""Tables with named or typed columns: pandas', Arrow's and Polars', and arrays that hold dates."""

import warnings
from collections.abc import Iterator

import numpy as np

from ...core.designs.convert import MatrixLike
from .times import as_times, count_times


def column_labels(X: object) -> tuple[np.ndarray, bool] | None:
    """A table's column labels as strings, and whether any of them is one, so that they count as names."""
    labels = getattr(X, "column_names", None) or getattr(X, "columns", None)  # Arrow's `columns` are the data
    if labels is None or not np.iterable(labels):
        return None
    return np.array([str(label) for label in labels], dtype=object), any(isinstance(label, str) for label in labels)


def check_labels(X: object, names: np.ndarray | None, numbers: np.ndarray | None, model: str) -> None:
    """Compare X's column labels with the `names` that the fit had, or the `numbers` that it had in their place."""
    labels, are_names = column_labels(X) or (None, False)
    if are_names and names is None:
        warnings.warn(f"X has feature names, but {model} was fitted without feature names", UserWarning, stacklevel=2)
    elif names is not None and not are_names:
        message = f"X does not have valid feature names, but {model} was fitted with feature names"
        warnings.warn(message, UserWarning, stacklevel=2)
    old = names if are_names else numbers
    if labels is None or old is None or len(labels) != len(old) or not (differs := labels != old).any():
        return
    if are_names or set(labels) == set(old):  # other numbers may only be positions in another table
        at = differs.argmax()
        raise ValueError(
            f"The feature names should match those that were passed during fit, but column {at} of X "
            f"is {labels[at]!r}, not {old[at]!r}. Select the same columns, in the same order."
        )


def with_counted_times(X: MatrixLike, units: np.ndarray | None, name: str) -> tuple[MatrixLike, np.ndarray | None]:
    """X with its dates and durations as counts of `units`, by default their own; and those units, if it has any.

    An empty `units` says that every column held numbers at fit. An X without times comes back as it is.
    """
    columns = list(_columns(X))
    times = [as_times(column) for column in columns]
    if not any(times):
        return X, None
    found = np.array([each[1] if each else "" for each in times])
    if units is not None and len(units) != len(columns):  # other widths are refused by the caller
        units = None if len(units) else np.full(len(columns), "")
    counted = np.empty((len(np.asarray(columns[0])), len(columns)), order="F")
    for j, (column, each) in enumerate(zip(columns, times, strict=True)):
        place = f"Column {j} of {name}"
        counted[:, j] = (
            count_times(*each, None if units is None else units[j], place) if each else _numbers(column, place)
        )
    return counted, found if units is None else units


def _numbers(column: object, name: str) -> np.ndarray:
    try:
        if hasattr(column, "iloc") and hasattr(column, "to_numpy"):
            return column.to_numpy(np.float64, na_value=np.nan)
        return np.asarray(column, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} holds neither numbers nor dates: {error}.") from None


def _columns(X: object) -> Iterator[object]:
    """X's columns, if any of them may hold times."""
    if hasattr(X, "iloc") and hasattr(X, "columns") and hasattr(X, "dtypes"):
        if any(kind.kind in "mMO" for kind in X.dtypes):
            yield from (X.iloc[:, j] for j in range(len(X.columns)))
    elif hasattr(X, "column_names") and hasattr(X, "columns"):
        yield from X.columns
    elif hasattr(X, "get_columns"):
        yield from X.get_columns()
    elif isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "mMO":
        yield from np.asarray(X).T
