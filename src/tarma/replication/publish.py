"""`make publish`: store the `paper` run's notebooks, its comment and its block of the README.

`make examples` names notebooks instead. Each is executed, and stored with its new outputs.
"""

import sys
from pathlib import Path

from tarma.errors import InputError
from tarma.replication import evidence
from tarma.replication.execute import renew_example
from tarma.replication.folder import exclusive
from tarma.replication.manifest import read_manifest, stored_run
from tarma.replication.notebook_files import publish_notebooks
from tarma.replication.paths import NOTEBOOKS, PROJECT
from tarma.support.files import write_text

OPENING = "<!-- verdict: written by make publish -->"
CLOSING = "<!-- end of verdict -->"


def with_block(readme: str, block: str) -> str:
    """`readme` with `block` between its two markers."""
    before, _, rest = readme.partition(OPENING)
    _, closing, after = rest.partition(CLOSING)
    if not closing:
        raise InputError(f"README.md needs the lines {OPENING} and {CLOSING} for the verdict.")
    return f"{before}{OPENING}\n\n{block}\n\n{CLOSING}{after}"


def publish() -> None:
    run = stored_run("paper")
    with exclusive(run):
        if not read_manifest(run).get("finished"):
            raise InputError("The last run did not finish. Run `make replicate PROFILE=paper`.")
        readme = (PROJECT / "README.md").read_text(encoding="utf-8")
        readme = with_block(readme, evidence.readme_block(run))
        paths = publish_notebooks(run, sorted(NOTEBOOKS.glob("*.ipynb")))
        write_text(PROJECT / "docs" / "comment.md", evidence.comment(run))
        write_text(PROJECT / "README.md", readme)
    print(f"Stored {len(paths)} notebooks. Commit README.md, notebooks, docs, data and figures.")


def main(examples: list[str]) -> int:
    try:
        if not examples:
            publish()
        for name in examples:
            renew_example(Path(name))
            print(f"Stored the outputs of {name}.")
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
