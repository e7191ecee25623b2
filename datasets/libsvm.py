"""A reader of LIBSVM text that names the line at fault. scikit-learn does the parsing."""

from collections.abc import Iterator
from io import BytesIO

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Matrix
from .text import FilePath, numbered_lines

_CHARACTERS_PER_BATCH = 1 << 20


def read_libsvm(
    *paths: FilePath, n_features: int | None = None, zero_based: bool = False, max_features: int = 10**8
) -> tuple[Matrix, ...]:
    """Read files of lines ``label index:value index:value …``.

    Files may be compressed with gzip or bzip2, and may have a byte-order mark, any line ending, blank
    lines, ``#`` comments and rows with no feature.

    Parameters
    ----------
    *paths : path
        Files read together get the same columns, as a training and a test file need.
    n_features : int, optional
        The number of columns. By default, as many as the largest index in any file needs.
    zero_based : bool
        Whether indices start at 0 instead of 1. This is never guessed.
    max_features : int
        Without `n_features`, an index beyond this is taken for a mistake.

    Returns
    -------
    X1, y1, X2, y2, …
        For each file, a CSR array of shape (n_samples, n_features) and labels of shape (n_samples,).

    Raises
    ------
    ValueError
        With the file and the number of its first bad line.
    """
    if not paths:
        raise ValueError("read_libsvm needs at least one path.")
    bound, limit = ("max_features", max_features) if n_features is None else ("n_features", n_features)
    if limit < 1:
        raise ValueError(f"{bound} must be positive, got {limit!r}.")
    files = [_read_file(path, zero_based, bound, limit) for path in paths]
    width = n_features or max(X.shape[1] for batches in files for X, _ in batches)
    arrays = []
    for batches in files:
        for X, _ in batches:
            X.resize(X.shape[0], width)
        blocks, labels = zip(*batches, strict=True)
        arrays += [sparse.vstack(blocks, format="csr"), np.concatenate(labels)]
    return tuple(arrays)


def _read_file(path: FilePath, zero_based: bool, bound: str, limit: int) -> list[tuple[Matrix, Floats]]:
    parsed = []
    for batch in _batches(path):
        try:
            parsed.append(_parse("\n".join(batch.values()), zero_based, bound, limit))
        except ValueError:
            for number, line in batch.items():
                try:
                    _parse(line, zero_based, bound, limit)
                except ValueError as error:
                    raise ValueError(f"{path}, line {number}: {error} The line begins {line[:60]!r}.") from None
            raise
    if not parsed:
        raise ValueError(f"{path} holds no samples.")
    return parsed


def _batches(path: FilePath) -> Iterator[dict[int, str]]:
    """Runs of data lines by line number, so that a large file is never held as text."""
    batch, size = {}, 0
    for number, line in numbered_lines(path):
        # LIBSVM's own protein files write 0.5 as " .5".
        if content := line.partition("#")[0].strip().replace(": .", ":0."):
            batch[number] = content
            size += len(content)
        if size >= _CHARACTERS_PER_BATCH:
            yield batch
            batch, size = {}, 0
    if batch:
        yield batch


def _parse(text: str, zero_based: bool, bound: str, limit: int) -> tuple[Matrix, Floats]:
    # Imported here because sklearn.datasets is slow to import and the generators do not need it.
    from sklearn.datasets import load_svmlight_file

    try:
        # Parsing from zero keeps the indices as written. A CSR matrix allocates nothing for its width.
        X, y = load_svmlight_file(BytesIO(text.encode()), zero_based=True)
    except OverflowError:
        raise ValueError("a feature index is too large for a 32-bit integer.") from None
    except ValueError as error:
        raise ValueError(f"expected 'label index:value …' with ascending indices ({error}).") from None
    if not (np.isfinite(X.data).all() and np.isfinite(y).all()):
        raise ValueError("a label or value is NaN or infinite.")
    first = 0 if zero_based else 1
    if X.indices.min(initial=first) < first:
        raise ValueError("found the feature index 0. Pass zero_based=True if indices start there.")
    largest = int(X.indices.max(initial=first))
    width = largest + 1 - first
    if width > limit:
        raise ValueError(f"the feature index {largest} is beyond {bound}={limit}. Raise that if it is meant.")
    # 32-bit indices are what scikit-learn's own estimators accept.
    kind = np.int32 if X.nnz < 2**31 else np.int64
    indices, starts = (X.indices - first).astype(kind), X.indptr.astype(kind)
    return sparse.csr_array((X.data, indices, starts), shape=(len(y), width)), y
