import zipfile

import pytest

from wristflow.errors import ConfigError
from wristflow.training.archives import unpack, with_archives_unpacked


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path


def test_tables_are_unpacked_once_and_never_outside_the_folder(tmp_path):
    members = {"a/set/p1.csv": "1", "../../p2.csv": "2", "__MACOSX/set/._p1.csv": "", "set/read.me": ""}
    archive, folder = zipped(tmp_path / "data.zip", members), tmp_path / "in" / "here"
    files = unpack(archive, folder)
    assert files == [folder / "set" / "p1.csv", folder / "data" / "p2.csv"]
    assert sorted(tmp_path.rglob("*.csv")) == sorted(files)
    inode = files[0].stat().st_ino
    assert unpack(archive, folder)[0].stat().st_ino == inode
    (only,) = unpack(zipped(archive, {"set/p1.csv": "other"}), folder)
    assert [path.read_text() for path in folder.rglob("*.csv")] == [only.read_text()] == ["other"]


def test_the_labels_may_be_in_the_archive(tmp_path):
    archive = zipped(tmp_path / "data.zip", {"set/labels.csv": ""})
    folders, labels = with_archives_unpacked([archive, tmp_path], "labels.csv:label:kind", tmp_path / "s")
    assert folders == [str(tmp_path / "s" / "data"), str(tmp_path)]
    assert labels == f"{tmp_path / 's' / 'data' / 'set' / 'labels.csv'}:label:kind"


def test_a_cut_off_download_is_named(tmp_path):
    archive = zipped(tmp_path / "data.zip", {"set/p1.csv": "1" * 500})
    archive.write_bytes(archive.read_bytes()[:300])
    with pytest.raises(ConfigError, match=r"data\.zip cannot be unpacked"):
        unpack(archive, tmp_path / "out")
