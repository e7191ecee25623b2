"""A polynomial expansion that is never formed.

Write a monomial as its factors in ascending order, padded with ones, and cut the list in half: a head and
a tail. In the order of `monomials`, the columns with one head are consecutive, and their tails are the first
few monomials of the tail's degree. So Xᵀr is a staircase cut from heads · Diag(r) · tailsᵀ, and both of
those factors are expansions of half the degree.
"""

from collections.abc import Iterator
from decimal import Decimal
from numbers import Integral
from typing import NoReturn, Self, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..arrays import Floats, Ints, Matrix, Sparse, as_dense
from ..kernels.jit import kernel
from ..memory import BLOCK_ENTRIES, require_memory
from .base import Design
from .monomials import count_monomials, monomial_columns, monomial_factors, multiply_factors
from .tasks import Tasks

_LIVE_VECTORS = 5  # a solve holds two points' coefficients and gradients, and the scores
# Entries of the heads' and tails' values at one time: they should stay in cache, yet fill a matrix product.
_TILE_ENTRIES, _FEWEST_HEADS, _FEWEST_ROWS = BLOCK_ENTRIES // 16, 64, 256
_CANCELLED = 1e-4  # a variance below this share of the mean square has lost digits, and is taken from the column
_SMALLER = "Lower the degree or expand fewer features."


class PolynomialDesign(Design):
    """Every monomial of the features up to a total degree, to be passed in place of X and never formed.

    The columns are those of `sievekit.datasets.expand_polynomial`, the constant included: for features
    (a, b) and degree 2 they are 1, b, b², a, ab, a². Memory grows with the number of columns, but not
    with columns × samples. ``design[rows]`` is the expansion of those rows.

    Parameters
    ----------
    X : array of shape (n_samples, n_inputs)
        It is copied. Scale the features to about [−1, 1] first, as the columns are not scaled.
    degree : int

    Attributes
    ----------
    shape : tuple of int
        (n_samples, C(n_inputs + degree, degree)).

    Raises
    ------
    MemoryError
        If the columns are too many to index, or for their coefficients and gradient to fit in memory.
    """

    lazy = True

    def __init__(self, X: ArrayLike | Sparse, degree: int) -> None:
        if isinstance(degree, bool) or not isinstance(degree, Integral) or degree < 0:
            raise ValueError(f"degree must be a non-negative integer, but is {degree!r}.")
        X = X if isinstance(X, Sparse) else np.asarray(X)
        if X.ndim != 2 or 0 in X.shape:
            raise ValueError(f"X must be a non-empty matrix (samples, features), but its shape is {X.shape}.")
        self.degree: int = int(degree)
        self.n_inputs: int = X.shape[1]
        super().__init__(count_monomials(self.n_inputs, self.degree), Tasks([X.shape[0]]))
        self._check_width(1)
        self.X: Floats = _checked_values(X, self.degree)
        self._staircase: _Staircase = _Staircase(self.n_inputs, self.degree)

    def _check_width(self, n_tasks: int) -> None:
        what = f"The expansion of {self.n_inputs:,} features to degree {self.degree}"
        n_bytes = 8 * _LIVE_VECTORS * self.n_features * n_tasks
        if n_bytes > np.iinfo(np.intp).max:
            raise MemoryError(
                f"{what} has {Decimal(self.n_features):.1e} columns, too many to index: solving it needs "
                f"{Decimal(n_bytes // 10**9):.1e} GB. {_SMALLER}"
            )
        require_memory(n_bytes, f"{what} has {self.n_features:,} columns, and solving it", _SMALLER)

    def for_tasks(self, n_tasks: int) -> Self:
        self._check_width(n_tasks)
        return super().for_tasks(n_tasks)

    def correlate(self, dual: Floats) -> Floats:
        return self._staircase.correlate(self.X, dual.reshape(self.tasks.count, -1))

    def fetch(self, features: Ints) -> Floats:
        return monomial_columns(self.X, self.degree, features).T

    def squares_about(self, means: Floats, weights: Floats) -> Floats:
        squares = self._staircase.correlate(self.X**2, weights.reshape(self.tasks.count, -1))
        if not means.any():
            return squares
        about_zero = squares.copy()
        squares += means * (self.tasks.sum(weights) * means - 2.0 * self.correlate(weights))
        for block in self.in_blocks(np.flatnonzero((squares < _CANCELLED * about_zero).any(axis=1))):
            squares[block] = self.pack(block).squares_about(means[block], weights)
        return squares

    def factors(self, columns: Ints) -> list[tuple[int, ...]]:
        """For each of the `columns`, the features whose product it is: (0, 0, 2) is x₀²x₂, and () is 1."""
        table = monomial_factors(self.n_inputs, self.degree, columns)
        return [tuple(row[row < self.n_inputs].tolist()) for row in table]

    def __getitem__(self, rows: slice | ArrayLike | tuple) -> "PolynomialDesign":
        if isinstance(rows, tuple) and len(rows) == 2 and _is_everything(rows[1]):
            rows = rows[0]
        if isinstance(rows, tuple) or (chosen := np.arange(self.n_rows)[cast(np.ndarray, rows)]).ndim != 1:
            raise TypeError("A PolynomialDesign is indexed by rows alone: a slice, an index array or a mask.")
        return PolynomialDesign(self.X[chosen], self.degree).for_tasks(self.tasks.count)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NoReturn:
        raise TypeError(
            f"As an array this PolynomialDesign needs {8e-9 * self.n_rows * self.n_features:,.2f} GB. Pass it "
            "to a sievekit model as it is, or form the matrix with sievekit.datasets.expand_polynomial."
        )


def _is_everything(index: object) -> bool:
    return index is Ellipsis or (isinstance(index, slice) and index == slice(None))


def _checked_values(X: Matrix, degree: int) -> Floats:
    """A dense float64 copy of X, once it is known that its monomials can be squared."""
    if X.dtype.kind not in "biufO":
        raise ValueError(f"X must hold real numbers, but its type is {X.dtype}.")
    require_memory(8.0 * X.shape[0] * X.shape[1], "A dense copy of X", "Use fewer rows or features.")
    X = np.array(as_dense(X), dtype=np.float64, order="F")
    largest = np.maximum(X.max(), -X.min())
    if not np.isfinite(largest):
        raise ValueError("X contains NaN or infinity.")
    if largest > 1.0 and degree * np.log10(largest) > 150:
        raise ValueError(f"X reaches {largest:.3g}, which overflows at degree {degree}. Scale it to [-1, 1].")
    return X


class _Staircase:
    """The heads, sorted by how many tails follow each, and where each one's columns start."""

    def __init__(self, n_inputs: int, degree: int) -> None:
        tail_degree, head_degree = degree // 2, degree - degree // 2
        n_heads = count_monomials(n_inputs, head_degree)
        require_memory(24.0 * n_heads * head_degree, "Listing the monomials' factors", _SMALLER)
        heads = monomial_factors(n_inputs, head_degree, np.arange(n_heads))
        # A tail may use the head's last factor and the features after it.
        counts = np.array([count_monomials(n_inputs - last, tail_degree) for last in range(n_inputs + 1)])
        lengths = counts[heads.max(axis=1, initial=0)]
        order = np.argsort(-lengths, kind="stable")
        self.heads, self.lengths = heads[order], lengths[order]
        self.starts = (np.cumsum(lengths) - lengths)[order]
        self.tails = monomial_factors(n_inputs, tail_degree, np.arange(counts[0]))
        self.n_columns = int(lengths.sum())

    def _steps(self, n_rows: int) -> Iterator[slice]:
        """Runs of heads that share one matrix product, of which at most a fifth is thrown away."""
        first, rising = 0, -self.lengths
        while first < len(rising):
            length = int(self.lengths[first])
            similar = int(rising.searchsorted(-(4 * length // 5)))
            stop = min(similar, first + max(_FEWEST_HEADS, _TILE_ENTRIES // max(length, n_rows)))
            yield slice(first, stop)
            first = stop

    def correlate(self, X: Floats, duals: Floats) -> Floats:
        """The expansion's Xᵀ times each row of `duals`, of shape (n_columns, n_tasks)."""
        product = np.zeros((self.n_columns, len(duals)))
        step = max(_FEWEST_ROWS, _TILE_ENTRIES // len(self.heads))
        for first in range(0, len(X), step):
            rows = slice(first, first + step)
            inputs = np.array(X[rows].T, order="C")
            tails = _evaluate(inputs, self.tails)
            for run in self._steps(inputs.shape[1]):
                heads, used = _evaluate(inputs, self.heads[run]), tails[: self.lengths[run.start]]
                for task, dual in enumerate(duals[:, rows]):
                    block = (heads * dual) @ used.T if len(heads) < len(used) else heads @ (used * dual).T
                    _add_rows(block, self.starts[run], self.lengths[run], task, product)
        return product


def _evaluate(inputs: Floats, factors: Ints) -> Floats:
    values = np.empty((len(factors), inputs.shape[1]))
    multiply_factors(inputs, factors, values)
    return values


@kernel
def _add_rows(block: Floats, starts: Ints, lengths: Ints, task: int, product: Floats) -> None:
    for head in range(len(starts)):
        target = product[starts[head] : starts[head] + lengths[head]]
        for tail in range(len(target)):
            target[tail, task] += block[head, tail]
