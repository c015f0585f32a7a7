"""Where the files that come with the project are, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
_BUNDLE = _PACKAGE / "bundled"  # made by the wheel's build; see pyproject.toml

IN_CHECKOUT = not _BUNDLE.is_dir()
PROJECT = _PACKAGE.parent.parent if IN_CHECKOUT else _BUNDLE

NOTEBOOKS = PROJECT / "notebooks"
CONFIGS = PROJECT / "configs"
PUBLISHED = PROJECT / "data" / "raw" / "published"


def default_root() -> Path:
    """The folder that a run writes under: the checkout, or else the working folder."""
    return PROJECT if IN_CHECKOUT else Path.cwd()
