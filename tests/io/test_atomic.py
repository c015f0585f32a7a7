"""A write that fails leaves the old file, and nothing else."""

import errno
import os

import pytest

from tarma import InputError
from tarma.support.files import replacing, write_text


@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failed_write_keeps_the_old_file(tmp_path, failure, raised):
    target = tmp_path / "new folder" / "result.csv"
    write_text(target, "old\n")
    with pytest.raises(raised), replacing(target) as temporary:
        temporary.write_text("ne")
        raise failure
    assert target.read_bytes() == b"old\n"
    assert list(target.parent.iterdir()) == [target]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o775])
def test_a_replaced_file_keeps_its_mode_and_is_private_meanwhile(tmp_path, mode):
    target = tmp_path / "model.json"
    target.touch()
    target.chmod(mode)
    with replacing(target) as temporary:
        temporary.write_text("new")
        assert temporary.stat().st_mode & 0o077 == 0
    assert target.read_text() == "new" and target.stat().st_mode & 0o777 == mode


def test_a_read_only_file_is_refused(tmp_path):
    target = tmp_path / "model.json"
    target.write_text("old")
    target.chmod(0o444)
    with pytest.raises(InputError, match=r"model\.json is read-only"):
        write_text(target, "new")
    assert target.read_text() == "old" and list(tmp_path.iterdir()) == [target]
