"""A write that fails leaves the old file, and nothing else."""

import errno

import pytest

from tarma import InputError
from tarma.io.atomic import replacing, write_text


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
