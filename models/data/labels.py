"""Labels of classes and of tasks: missing ones, their order, and the same ones again."""

import numpy as np

from .times import as_times


def missing(labels: np.ndarray) -> np.ndarray:
    """Which entries are NaN, infinite, NaT, None or pandas' NA."""
    if labels.dtype.kind in "fmM":
        return ~np.isfinite(labels)
    if labels.dtype.kind not in "OT":  # NumPy's newer strings can have a missing value too
        return np.zeros(labels.shape, dtype=bool)
    # A missing value is not equal to itself, and pandas' NA answers with neither True nor False.
    flags = [x is None or not (isinstance(same := x == x, bool | np.bool_) and same) for x in labels.flat]
    return np.array(flags, dtype=bool).reshape(labels.shape)


def distinct(labels: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The sorted labels, and each entry's index among them."""
    try:
        return np.unique(labels, return_inverse=True)
    except TypeError:
        raise ValueError(f"{name} mixes labels that cannot be sorted. Give them all one type.") from None


def positions(labels: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each label's index in `known`, or −1. The same instant or duration is the same label in any unit or zone."""
    new, old = as_times(labels), as_times(known)
    if new and old and new[0].dtype.kind == old[0].dtype.kind:
        unit = np.promote_types(new[0].dtype, old[0].dtype)
        labels, known = new[0].astype(unit), old[0].astype(unit)
    index = {label: at for at, label in enumerate(known.tolist())}
    return np.array([index.get(label, -1) for label in labels.ravel().tolist()], dtype=np.int64).reshape(labels.shape)


def kind_of(labels: np.ndarray) -> str:
    """Whether these are "strings", "times" or "numbers", which never equal each other."""
    if labels.dtype.kind == "S":
        return "bytes"
    if isinstance(labels.flat[0], str):
        return "strings"
    return "times" if as_times(labels.ravel()[:1]) else "numbers"
