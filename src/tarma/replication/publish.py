"""`make publish`: store the notebooks that the `paper` run executed, and its comment."""

import sys

from tarma.errors import InputError
from tarma.io.atomic import write_text
from tarma.replication.evidence import comment
from tarma.replication.execute import publish_notebooks
from tarma.replication.folder import exclusive
from tarma.replication.manifest import read_manifest, stored_run
from tarma.replication.paths import PROJECT


def main() -> int:
    try:
        run = stored_run("paper")
        with exclusive(run):
            if not read_manifest(run).get("finished"):
                raise InputError("The last run did not finish. Run `make replicate PROFILE=paper`.")
            paths = publish_notebooks(run)
            write_text(PROJECT / "docs" / "comment.md", comment(run))
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    print(f"Stored {len(paths)} notebooks. Commit notebooks, docs, data and figures.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
