"""Pinned downloads, against a server of our own on loopback."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from mnemoflow.errors import InputError
from mnemoflow.io.download import Download, fetch

CONTENT = b"subject,rank\n1,2\n"


@pytest.fixture
def site(tmp_path, monkeypatch):
    """The folder that is served, and a download of the file ranks.csv in it."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder = tmp_path / "site"
    folder.mkdir()
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/ranks.csv"
        checksum = hashlib.sha256(CONTENT).hexdigest()
        yield folder, Download(url=url, sha256=checksum, source="lab", file="ranks.csv")
        server.shutdown()


def test_a_file_that_the_mirror_lacks_is_downloaded(site, tmp_path):
    folder, download = site
    (folder / "ranks.csv").write_bytes(CONTENT)
    fetch(download, tmp_path / "mirror", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == CONTENT


def test_the_mirror_comes_first(site, tmp_path):
    folder, download = site
    (folder / "ranks.csv").write_bytes(b"this would fail the checksum")
    (tmp_path / "mirror/lab").mkdir(parents=True)
    (tmp_path / "mirror/lab/ranks.csv").write_bytes(CONTENT)
    fetch(download, tmp_path / "mirror", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == CONTENT


def test_other_content_is_refused_and_not_kept(site, tmp_path):
    folder, download = site
    (folder / "ranks.csv").write_bytes(CONTENT + b"x")
    with pytest.raises(InputError, match="but the config pins"):
        fetch(download, None, tmp_path / "out/ranks.csv")
    assert not list((tmp_path / "out").iterdir())


def test_a_failure_says_which_file_to_put_where(site, tmp_path):
    _, download = site
    with pytest.raises(InputError, match=r"404.*<mirror>/lab/ranks.csv.*--config mirror="):
        fetch(download, None, tmp_path / "out.csv")
