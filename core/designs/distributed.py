"""A Dask array, multiplied where its chunks lie. Dask is imported only when one is passed."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeGuard
from uuid import uuid4

import numpy as np

from ..arrays import Floats, Ints
from ..memory import require_memory
from .base import Design
from .dense import DenseDesign
from .tasks import Tasks

if TYPE_CHECKING:
    from dask.array import Array

_FAN_IN = 8  # the partial sums that one task adds: more means fewer tasks, but more held at once
Key = tuple[str, int]


def is_dask_array(X: object) -> TypeGuard[Array]:
    """Whether X is a Dask array, found without importing Dask."""
    return isinstance(X, getattr(sys.modules.get("dask.array"), "Array", ()))


@dataclass
class Traffic:
    """What a `DaskDesign` has moved so far. Bytes are those of the arrays, without Dask's own messages.

    Attributes
    ----------
    rounds : int
        Round trips to the scheduler.
    bytes_sent, bytes_received : int
        Residuals, coefficients and indices to the workers; scores, predictions and columns back.
    bytes_reduced : int
        Partial sums added on the workers: at most this much passes between them.
    """

    rounds: int = 0
    bytes_sent: int = 0
    bytes_received: int = 0
    bytes_reduced: int = 0


class DaskDesign(Design):
    """A Dask array with any chunking, as `as_design` wraps it.

    On a `dask.distributed` cluster the chunks are persisted once and stay on the workers. With a local
    scheduler nothing is kept, and each pass evaluates the chunks anew. Partial sums are added in a fixed
    order, so the answer does not depend on the scheduler, or on which worker holds what.

    Parameters
    ----------
    X : dask.array.Array of shape (n_samples, n_features)
        With dense chunks of known sizes. NaN and infinity are reported by the first product that meets them.

    Attributes
    ----------
    traffic : Traffic
    """

    lazy = True

    def __init__(self, X: Array) -> None:
        if X.ndim != 2:
            raise ValueError(f"X must have two dimensions (samples, features), but its shape is {X.shape}.")
        if np.isnan(X.shape).any():
            raise ValueError("The Dask array's chunk sizes are unknown. Call X.compute_chunk_sizes() first.")
        if 0 in X.shape or X.dtype.kind not in "biuf":
            raise ValueError(f"X must be non-empty and real, but has shape {X.shape} and type {X.dtype}.")
        super().__init__(int(X.shape[1]), Tasks([X.shape[0]]))
        require_memory(  # coefficients, gradients and scores are held by the client
            40.0 * self.n_features, f"Solving for {self.n_features:,} features", "Use fewer, or a larger client."
        )
        on_cluster = hasattr(getattr(_scheduler(X), "__self__", None), "who_has")
        self.X = X.persist() if on_cluster else X
        self._rows, self._columns = _spans(X.chunks[0]), _spans(X.chunks[1])
        self.traffic = Traffic()

    def correlate(self, dual: Floats) -> Floats:
        duals, trip = dual.reshape(self.tasks.count, -1), _Round(self.X, self.traffic)
        pieces = {i: np.ascontiguousarray(duals[:, rows]) for i, rows in self._rows.items()}
        product = np.empty((self.n_features, self.tasks.count))
        for j, columns in self._columns.items():
            parts = [trip.apply(i, j, _correlate, piece) for i, piece in pieces.items()]
            trip.collect(parts, product[columns])
        trip.run(check=bool(np.isfinite(dual).all()))
        return product

    def dot(self, coef: Floats) -> Floats:
        prediction, trip = np.zeros((self.tasks.count, self.n_rows)), _Round(self.X, self.traffic)
        support = np.flatnonzero(coef.any(axis=1))
        pieces = {j: (local, coef[support[at]]) for j, at, local in self._by_chunk(support)}
        for i, rows in self._rows.items() if pieces else ():
            parts = [trip.apply(i, j, _predict, *piece) for j, piece in pieces.items()]
            trip.collect(parts, prediction[:, rows])
        trip.run(check=bool(np.isfinite(coef).all()))
        return prediction.reshape(-1)

    def fetch(self, features: Ints) -> Floats:
        fetched, trip = np.empty((len(features), self.n_rows)), _Round(self.X, self.traffic)
        for j, at, local in self._by_chunk(features):
            for i, rows in self._rows.items():
                trip.collect([trip.apply(i, j, _fetch, local)], fetched[at, rows])
        trip.run()
        return fetched

    def squares_about(self, means: Floats, weights: Floats) -> Floats:
        squares, trip = np.empty(means.shape), _Round(self.X, self.traffic)
        each_weights = weights.reshape(self.tasks.count, -1)
        for j, columns in self._columns.items():
            parts = [trip.apply(i, j, _squares, means[columns], each_weights[:, at]) for i, at in self._rows.items()]
            trip.collect(parts, squares[columns])
        trip.run()
        return squares

    def _by_chunk(self, features: Ints) -> Iterator[tuple[int, slice, Ints]]:
        """Each column of chunks that holds some of `features`: its number, which ones, and their places in it."""
        for j, columns in self._columns.items():
            first, stop = np.searchsorted(features, (columns.start, columns.stop))
            if first < stop:
                yield j, slice(first, stop), features[first:stop] - columns.start


def _spans(sizes: tuple[int, ...]) -> dict[int, slice]:
    """The extent of each chunk that is not empty."""
    edges = np.cumsum((0, *sizes)).tolist()
    return {index: slice(a, b) for index, (a, b) in enumerate(pairwise(edges)) if a < b}


def _scheduler(X: Array) -> Callable[..., Any]:
    from dask.base import get_scheduler

    return get_scheduler(collections=[X])


class _Round:
    """One task graph over the chunks of X, and the arrays that its results go into."""

    def __init__(self, X: Array, traffic: Traffic) -> None:
        self.X, self.traffic, self.token = X, traffic, uuid4().hex
        self.graph: dict[Key, tuple[Any, ...]] = {}
        self.targets: dict[Key, Floats] = {}

    def _add(self, name: str, *task: Any) -> Key:
        key = f"{name}-{self.token}", len(self.graph)
        self.graph[key] = task
        return key

    def apply(self, i: int, j: int, function: Callable[..., Floats], *arrays: np.ndarray) -> Key:
        """Plan function(*arrays, chunk (i, j)).

        The arrays ride inside the task rather than being scattered. So the chunk is the task's only
        dependency and decides where it runs, and the scheduler can run it again if a worker dies.
        """
        self.traffic.bytes_sent += sum(array.nbytes for array in arrays)
        return self._add(function.__name__.strip("_"), partial(function, *arrays), (self.X.name, i, j))

    def collect(self, parts: list[Key], target: Floats) -> None:
        """Plan to add up `parts` on the workers, and to put the sum in `target`."""
        while len(parts) > 1:
            self.traffic.bytes_reduced += len(parts) * target.nbytes
            parts = [self._add("sum", _sum, *parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)]
        self.targets[parts[0]] = target

    def run(self, check: bool = True) -> None:
        """Compute and fill the targets. With `check`, what is not finite can only have come from X."""
        if not self.targets:
            return
        from dask.optimization import cull

        # Some versions' local schedulers would evaluate the chunks that are not needed too.
        graph, _ = cull({**self.X.__dask_graph__(), **self.graph}, list(self.targets))
        try:
            results = _scheduler(self.X)(graph, list(self.targets))
        except CancelledError as error:
            raise RuntimeError(
                "The cluster lost chunks of X and cannot compute them again, as happens to scattered data when "
                "a worker dies. Build X from files or with dask.array.from_array, and keep its Client open."
            ) from error
        self.traffic.rounds += 1
        for target, result in zip(self.targets.values(), results, strict=True):
            if check and not np.isfinite(result).all():
                raise ValueError("X contains NaN or infinity, or values so large that they overflow.")
            self.traffic.bytes_received += result.nbytes
            target[...] = result


def _sum(*parts: Floats) -> Floats:
    return reduce(np.add, parts)


def _local(chunk: object) -> DenseDesign:
    if not isinstance(chunk, np.ndarray) or np.ma.isMaskedArray(chunk):
        raise TypeError(
            f"The Dask array's chunks must be NumPy arrays, not {type(chunk).__name__}. "
            "Pass sparse data as one SciPy matrix."
        )
    return DenseDesign(chunk)


def _correlate(duals: Floats, chunk: object) -> Floats:
    return _local(chunk).for_tasks(len(duals)).correlate(duals)


def _predict(features: Ints, coef: Floats, chunk: object) -> Floats:
    return coef.T @ _fetch(features, chunk)


def _fetch(features: Ints, chunk: object) -> Floats:
    return _local(chunk).fetch(features)


def _squares(means: Floats, weights: Floats, chunk: object) -> Floats:
    return _local(chunk).for_tasks(len(weights)).squares_about(means, weights.ravel())
