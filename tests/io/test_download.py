"""The look-up order, and downloads from a server on the loopback interface."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tailrisk.errors import DataUnavailableError, InputError
from tailrisk.io import download

CONTENT = b"year,loss\n" + b"1990,500\n" * 1000
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    """Behaves as the path says."""

    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path == "/silent":
            self.server.finished.wait()
        elif self.path == "/missing":
            self.send_error(404)
        elif self.path != "/hang-up":
            self.send_response(200)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            bodies = {"/good": CONTENT, "/wrong": CONTENT[::-1], "/cut": CONTENT[:5000]}
            self.wfile.write(bodies[self.path])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    folder = tmp_path / "cache"
    monkeypatch.setattr(download, "cache_folder", lambda: folder)
    return folder


@pytest.fixture
def own(tmp_path, monkeypatch, server):
    folder = tmp_path / "own"
    folder.mkdir()
    monkeypatch.setenv("TAILRISK_DATA", str(folder))
    return folder


@pytest.fixture
def server(cache, monkeypatch):
    monkeypatch.delenv("TAILRISK_OFFLINE", raising=False)
    monkeypatch.delenv("TAILRISK_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.finished = [], threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def locate(server, behaviour):
    url = f"http://127.0.0.1:{server.server_port}/{behaviour}"
    return download.locate("claims.csv", url=url, sha256=SHA256)


def test_a_good_file_is_downloaded_once_and_quietly(server, cache, monkeypatch, capfd):
    assert locate(server, "good").read_bytes() == CONTENT
    assert locate(server, "good") == cache / "claims.csv"
    monkeypatch.setenv("TAILRISK_OFFLINE", "1")
    assert locate(server, "good") == cache / "claims.csv"
    assert server.requests == ["/good"]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("behaviour", "reason"),
    [
        ("wrong", "wrong checksum"),
        ("cut", "failed or was cut"),
        ("hang-up", "failed or was cut"),
        ("missing", "status 404"),
        ("silent", "did not answer"),
    ],
)
def test_a_failed_download_is_tried_once_and_leaves_nothing(
    server, cache, monkeypatch, behaviour, reason
):
    if behaviour == "silent":
        monkeypatch.setattr(download, "TIMEOUT", 0.5)
    with pytest.raises(DataUnavailableError, match=f"{reason}.*set TAILRISK_DATA") as caught:
        locate(server, behaviour)
    assert len(server.requests) <= 1
    assert list(cache.iterdir()) == []
    assert str(cache.parent) not in str(caught.value)


def test_an_interrupted_download_leaves_nothing(server, cache, monkeypatch):
    def interrupted(self, chunk_size):
        yield CONTENT[:100]
        raise KeyboardInterrupt

    monkeypatch.setattr("requests.Response.iter_content", interrupted)
    with pytest.raises(KeyboardInterrupt):
        locate(server, "good")
    assert list(cache.iterdir()) == []


def test_offline_forbids_the_download(server, monkeypatch):
    monkeypatch.setenv("TAILRISK_OFFLINE", "1")
    with pytest.raises(DataUnavailableError, match="TAILRISK_OFFLINE forbids"):
        locate(server, "good")
    assert server.requests == []
    monkeypatch.setenv("TAILRISK_OFFLINE", "0")
    assert locate(server, "good").read_bytes() == CONTENT


def test_the_users_folder_comes_before_the_cache(server, cache, own):
    assert locate(server, "good") == cache / "claims.csv"
    (own / "claims.csv").write_bytes(CONTENT)
    assert locate(server, "good") == own / "claims.csv"


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [(lambda path: path.write_text("other"), "checksum"), (lambda path: path.mkdir(), "be read")],
)
def test_a_wrong_file_in_the_users_folder_is_neither_used_nor_skipped(server, own, spoil, reason):
    locate(server, "good")
    spoil(own / "claims.csv")
    with pytest.raises(InputError, match=reason) as caught:
        locate(server, "good")
    assert not isinstance(caught.value, DataUnavailableError)
    assert str(own) not in str(caught.value)


def test_a_misspelt_folder_is_pointed_out(server, own):
    own.rmdir()
    with pytest.raises(DataUnavailableError, match="does not name a folder"):
        locate(server, "missing")


def test_a_damaged_cache_is_never_trusted_and_is_repaired(server, cache):
    locate(server, "good").write_bytes(CONTENT[:100])
    with pytest.raises(DataUnavailableError):
        locate(server, "missing")
    assert locate(server, "good").read_bytes() == CONTENT


def test_a_cache_that_cannot_be_written_is_explained(server, cache):
    cache.write_text("a file in the folder's place")
    with pytest.raises(DataUnavailableError, match="cache cannot be written") as caught:
        locate(server, "good")
    assert str(cache) not in str(caught.value)
