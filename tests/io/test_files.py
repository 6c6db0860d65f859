import errno
import os

import pytest

import jaxsee as see
from jaxsee.io.files import write_files
from tests.helpers import refuses


@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), see.JaxseeError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_full_disk_or_ctrl_c_leaves_everything_as_it_was(
    failure, raised, write, tmp_path, monkeypatch
):
    old, calls = write("old"), []

    def fail_at_the_second_file(_):
        if calls:
            raise failure
        calls.append(1)

    monkeypatch.setattr(os, "fsync", fail_at_the_second_file)
    with pytest.raises(raised):
        write_files({old: b"new", tmp_path / "other": b"new"})
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"


def test_an_input_is_never_overwritten_even_through_a_link(write, tmp_path):
    source = write("data")
    (tmp_path / "link").symlink_to(source)
    with refuses("is an input"):
        write_files({tmp_path / "link": b"new"}, [source])
    assert source.read_text() == "data"


def test_a_huge_or_missing_file_is_refused(tmp_path):
    with refuses("cannot read it"):
        see.read_runs(tmp_path / "huge")
    with (tmp_path / "huge").open("wb") as stream:
        stream.truncate(1 << 30)
    with refuses("larger than the limit"):
        see.read_netlist(tmp_path / "huge")
