import pytest

from tarma.errors import InputError
from tarma.replication.publish import CLOSING, OPENING, with_block


def test_only_the_block_between_the_markers_is_replaced():
    readme = f"Before\n\n{OPENING}\nOld\n{CLOSING}\n\nAfter\n"
    once = with_block(readme, "New")
    assert once == f"Before\n\n{OPENING}\n\nNew\n\n{CLOSING}\n\nAfter\n"
    assert with_block(once, "New") == once


@pytest.mark.parametrize("readme", ["", OPENING, CLOSING, CLOSING + OPENING])
def test_a_readme_without_both_markers_gets_a_message(readme):
    with pytest.raises(InputError, match="needs the lines"):
        with_block(readme, "New")
