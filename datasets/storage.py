"""Finding a data file: in the user's folder, in the cache, or by download."""

import os
from pathlib import Path

from ..core.arrays import Matrix
from .sources import SOURCES, Source
from .text import BZIP2_MARK

_TIMEOUT_SECONDS = 30


class DatasetNotFoundError(FileNotFoundError):
    """A data set is not on disk and was not downloaded. The message says how to get it."""


def locate(name: str) -> Path:
    """The path of a file listed in `SOURCES`. The network is used only when SIEVEKIT_DATA is not set."""
    import pooch  # slow to import, and only the loaders need it

    source = SOURCES[name]
    user_folder = os.environ.get("SIEVEKIT_DATA")
    path = Path(user_folder or pooch.os_cache("sievekit")).expanduser() / name
    unpacked = path.with_suffix("") if path.suffix in (".gz", ".bz2") else path
    for candidate in (path, unpacked):
        if candidate.is_file():
            return candidate
    target = path if source.url is None or source.url.endswith(path.suffix) else unpacked
    if source.url is None:
        raise DatasetNotFoundError(f"{name} is missing. {source.instructions} Put it at {target}.")
    remedy = f"Fetch {source.url} and save it as {target}. {source.instructions}".rstrip()
    if user_folder:
        raise DatasetNotFoundError(f"{name} is missing, and SIEVEKIT_DATA turns downloads off. {remedy}")
    try:
        _download(source, target)
    except (OSError, ValueError) as error:
        raise DatasetNotFoundError(f"{name} is missing, and its download failed. {remedy} Cause: {error}") from error
    return target


def check_shape(name: str, array: Matrix, expected: tuple[int, ...]) -> None:
    """Refuse a file that is not the data set it is named for."""
    if array.shape != expected:
        raise ValueError(
            f"{locate(name)} gives an array of shape {array.shape}, but {expected} is expected. "
            "It is incomplete or another data set: replace it."
        )


def _download(source: Source, target: Path) -> None:
    import pooch

    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    pooch.retrieve(source.url, source.sha256, fname=target.name, path=target.parent, downloader=downloader)
    # Without a hash, a proxy's sign-in page would otherwise stay in the cache for good.
    if target.suffix == ".bz2" and not target.read_bytes().startswith(BZIP2_MARK):
        target.unlink()
        raise ValueError("the server did not send a bzip2 file.")
