"""Finding and downloading files. Every address here is that of a server on loopback."""

import bz2
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pooch
import pytest

from sievekit import datasets
from sievekit.datasets import storage
from sievekit.datasets.sources import Source

MPG = "mpg/mpg_scale"
CONTENT = b"1 1:0.5 7:1\n" * 392
HASH = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.send_response(404 if self.path == "/absent" else 200)
        self.end_headers()
        self.wfile.write(bz2.compress(CONTENT) if self.path == "/packed.bz2" else CONTENT)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """A server that stands in for every source, and an empty cache."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(storage, "SOURCES", {MPG: Source(f"{server.url}/mpg", HASH)})
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / name)
        monkeypatch.delenv("SIEVEKIT_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_download_fills_the_cache_once(server, tmp_path):
    for _ in range(2):
        assert datasets.load_regression("mpg7").X.shape == (392, 7)
    assert server.requests == ["/mpg"]
    assert files_in(tmp_path) == [tmp_path / "sievekit" / MPG]


@pytest.mark.parametrize(("address", "stored"), [("plain", "set"), ("packed.bz2", "set.bz2")])
def test_download_is_named_for_its_compression(server, address, stored):
    storage.SOURCES["set.bz2"] = Source(f"{server.url}/{address}")
    assert storage.locate("set.bz2").name == storage.locate("set.bz2").name == stored
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("address", "sha256", "cause"),
    [("absent", HASH, "404"), ("set", "0" * 64, "hash"), ("page.bz2", None, "bzip2")],
)
def test_failed_download_says_what_to_do_and_keeps_nothing(server, tmp_path, address, sha256, cause):
    storage.SOURCES["set.bz2"] = Source(f"{server.url}/{address}", sha256)
    with pytest.raises(datasets.DatasetNotFoundError, match=f"Cause: .*{cause}") as caught:
        storage.locate("set.bz2")
    assert f"Fetch {server.url}/{address} and save it as {tmp_path}" in str(caught.value)
    assert not files_in(tmp_path)


def test_unreachable_server(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(datasets.DatasetNotFoundError, match="download failed"):
        datasets.load_regression("mpg7")


def test_a_data_folder_turns_the_network_off(server, tmp_path, monkeypatch):
    monkeypatch.setenv("SIEVEKIT_DATA", str(tmp_path / "mine"))
    with pytest.raises(FileNotFoundError) as caught:
        datasets.load_regression("mpg7")
    assert f"Fetch {server.url}/mpg and save it as {tmp_path / 'mine' / MPG}" in str(caught.value)
    assert not server.requests


@pytest.mark.parametrize(
    ("load", "arguments", "advice"),
    [
        (datasets.load_mri, (), "ADNI"),
        (datasets.load_letter, (), "no equal download"),
        *[(datasets.load_regression, (name,), "(?i)fetch https") for name in datasets.REGRESSION_SETS],
        *[(datasets.load_classification, (name,), "https") for name in datasets.CLASSIFICATION_SETS],
        *[(datasets.load_libsvm_tasks, (name,), "https") for name in datasets.LIBSVM_TASK_SETS],
    ],
)
def test_every_missing_set_says_how_to_get_it(tmp_path, monkeypatch, load, arguments, advice):
    monkeypatch.setenv("SIEVEKIT_DATA", str(tmp_path))
    with pytest.raises(datasets.DatasetNotFoundError, match=advice) as caught:
        load(*arguments)
    assert str(tmp_path) in str(caught.value)


def test_wrong_shape_and_unknown_name(tmp_path, monkeypatch):
    monkeypatch.setenv("SIEVEKIT_DATA", str(tmp_path))
    (tmp_path / "mpg").mkdir()
    (tmp_path / MPG).write_text("1 7:1\n")
    with pytest.raises(ValueError, match=r"mpg_scale.*\(1, 7\).*\(392, 7\)"):
        datasets.load_regression("mpg7")
    with pytest.raises(ValueError, match=r"Choose from: .*mpg7"):
        datasets.load_regression("mpg")


def test_sets_that_the_user_supplies(tmp_path, monkeypatch):
    monkeypatch.setenv("SIEVEKIT_DATA", str(tmp_path))
    files = {"gisette/gisette_scale.t": "1 5000:1\n-1 1:1\n" * 500, "E2006/E2006.test": "2 150358:1\n" * 3308}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    assert datasets.load_classification("gisette").X[:, 0].var(ddof=1) == pytest.approx(1)
    assert datasets.load_regression("E2006.test").expanded().nnz == 3308
