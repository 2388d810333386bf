"""Every request here goes to a loopback port that the test holds."""

import hashlib
import http.server
import socket
import threading
from dataclasses import replace

import pytest
from forests import archive, members
from networks import actinet_file, random_network
from typer.testing import CliRunner

from wristflow.cli import app
from wristflow.errors import ModelError
from wristflow.models import catalogue
from wristflow.models.loading import load
from wristflow.models.published import fetch

NAME = "actinet-willetts"
LABELS = catalogue.PUBLISHED[NAME].labels


@pytest.fixture(scope="module")
def content():
    return actinet_file(random_network(classes=len(LABELS)), LABELS)


@pytest.fixture(autouse=True)
def server(content, tmp_path, monkeypatch):
    """A mirror that holds a stand-in for the model, and an empty cache."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            mirror.requests.append(self.path)
            self.send_response(mirror.status)
            self.send_header("Content-Length", str(mirror.promised or len(mirror.content)))
            self.end_headers()
            self.wfile.write(mirror.content)

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as mirror:
        mirror.requests, mirror.status, mirror.content, mirror.promised = [], 200, content, None
        monkeypatch.setenv("WRISTFLOW_MODEL_MIRROR", f"http://127.0.0.1:{mirror.server_port}/models/")
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("WRISTFLOW_CACHE", str(tmp_path))
        stand_in = replace(catalogue.PUBLISHED[NAME], md5=hashlib.md5(content).hexdigest())
        monkeypatch.setitem(catalogue.PUBLISHED, NAME, stand_in)
        threading.Thread(target=mirror.serve_forever, args=(0.01,), daemon=True).start()
        yield mirror
        mirror.shutdown()


def test_a_model_is_downloaded_once_with_a_word_on_its_licence(server):
    runner = CliRunner()
    assert f"{NAME} (not fetched yet)" in runner.invoke(app, ["model", "list"]).output
    result = runner.invoke(app, ["model", "fetch", NAME])
    assert result.exit_code == 0 and "academic" in result.output
    folder = fetch(NAME)
    assert server.requests == [f"/models/{catalogue.PUBLISHED[NAME].file}"]
    assert f"{NAME} (in {folder})" in runner.invoke(app, ["model", "list"]).output
    card = load(NAME).card
    assert (card.name, card.labels) == (NAME, LABELS) and "academic" in card.licence


def test_loading_never_downloads(server):
    with pytest.raises(ModelError, match=f"wristflow model fetch {NAME}"):
        load(NAME)
    assert not server.requests


@pytest.mark.parametrize(("status", "keep", "cause"), [(200, -1, "has the MD5"), (404, None, "Not Found")])
def test_a_bad_download_leaves_nothing_and_can_be_repeated(server, content, tmp_path, status, keep, cause):
    server.status, server.content = status, content[:keep]
    with pytest.raises(ModelError, match=cause):
        fetch(NAME)
    assert [path for path in tmp_path.rglob("*") if path.is_file() and path.stat().st_size] == []
    server.status, server.content = 200, content
    assert (fetch(NAME) / "card.json").exists()


def test_offline_the_error_says_what_to_put_where_and_that_works(content, monkeypatch):
    model = catalogue.PUBLISHED[NAME]
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # it does not listen, so a connection is refused
        monkeypatch.setenv("WRISTFLOW_MODEL_MIRROR", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(ModelError) as raised:
            fetch(NAME)
        assert all(str(fact) in str(raised.value) for fact in (model.url, model.md5, model.download))
        model.download.write_bytes(content[:-1])
        with pytest.raises(ModelError, match=f"should have {model.md5}"):
            fetch(NAME)
        model.download.write_bytes(content)
        assert fetch(NAME) == model.folder
    assert load(NAME).labels == list(LABELS)


def test_an_unknown_name_and_an_unusable_cache_are_explained(tmp_path):
    with pytest.raises(ModelError, match="choose from actinet-walmsley, actinet-willetts"):
        fetch("walmsley")
    (tmp_path / "models").touch()
    with pytest.raises(ModelError, match="Set WRISTFLOW_CACHE"):
        fetch(NAME)


FORESTS = [name for name, model in catalogue.PUBLISHED.items() if model.tool == "accelerometer"]


def test_each_forest_has_its_own_place_and_the_sha256_of_what_came(server):
    assert [name.removeprefix("accelerometer-") for name in FORESTS] == [
        "walmsley",
        "willetts",
        "doherty",
        "chan",
        "chanw",
    ]
    for name in FORESTS:
        labels = catalogue.PUBLISHED[name].labels or ("other", "sedentary", "sleep")
        server.content = archive(members(labels))
        fetch(name)
        assert server.requests[-1].startswith(f"/models/{name.removeprefix('accelerometer-')}/")
        card = load(name).card
        assert card.name == name and ("vigorous" in card.labels) == (name == "accelerometer-chan")
        assert card.parameters["source_sha256"] == hashlib.sha256(server.content).hexdigest()
    assert len({catalogue.folder_of(name) for name in FORESTS}) == 5


def test_another_download_of_a_forest_has_another_checksum(server, tmp_path, monkeypatch):
    checksums = set()
    for number in range(2):
        monkeypatch.setenv("WRISTFLOW_CACHE", str(tmp_path / str(number)))
        server.content = archive(members() | {"README": b"x" * number})
        checksums.add(catalogue.checksum(fetch(FORESTS[0])))
    assert len(checksums) == 2


@pytest.mark.parametrize("fault", ["cut short", "a web page"])
def test_without_a_checksum_a_bad_download_still_leaves_nothing(server, tmp_path, fault):
    whole = archive(members())
    server.content, server.promised = (
        (whole[:-512], len(whole)) if fault == "cut short" else (b"<html>", None)
    )
    with pytest.raises(ModelError, match="could not be downloaded"):
        fetch(FORESTS[0])
    assert [path for path in tmp_path.rglob("*") if path.is_file() and path.stat().st_size] == []
    server.content, server.promised = whole, None
    assert (fetch(FORESTS[0]) / "card.json").exists()


def test_a_forest_put_there_by_hand_is_used_and_never_deleted(server):
    download = catalogue.PUBLISHED[FORESTS[0]].download
    download.parent.mkdir(parents=True)
    download.write_bytes(b"something else")
    with pytest.raises(ModelError, match="Delete it"):
        fetch(FORESTS[0])
    assert download.exists()
    download.write_bytes(archive(members()))
    assert (fetch(FORESTS[0]) / "card.json").exists() and not server.requests
