import os
import sys

import pytest

from hullfit import InputError
from hullfit.report.files import write_text


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
def test_a_file_is_replaced_and_keeps_its_mode(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    path.chmod(0o600)
    write_text(path, "né")
    assert path.read_bytes() == "né".encode()
    assert path.stat().st_mode & 0o777 == 0o600
    assert list(tmp_path.iterdir()) == [path]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.csv"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match="No space"):
        write_text(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_safe_under_any_name(tmp_path, link):
    data = tmp_path / "data.csv"
    data.write_text("data")
    link(data, tmp_path / "other.csv")
    with pytest.raises(InputError, match="it is an input"):
        write_text(tmp_path / "other.csv", "new", [data])
    assert data.read_text() == "data"


def test_folders_are_refused(tmp_path):
    with pytest.raises(InputError, match="not a regular file"):
        write_text(tmp_path, "new")
    with pytest.raises(InputError, match="folder does not exist"):
        write_text(tmp_path / "absent" / "out.csv", "new")
