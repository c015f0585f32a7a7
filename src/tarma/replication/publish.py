"""`make publish`: store the notebooks that the `paper` run executed, with their outputs."""

import sys

from tarma.errors import InputError
from tarma.replication.execute import publish_notebooks
from tarma.replication.folder import exclusive
from tarma.replication.manifest import read_manifest, stored_run


def main() -> int:
    try:
        run = stored_run("paper")
        with exclusive(run):
            if not read_manifest(run).get("finished"):
                raise InputError("The last run did not finish. Run `make replicate PROFILE=paper`.")
            paths = publish_notebooks(run)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    print(f"Stored {len(paths)} notebooks. Commit notebooks, data/processed/paper, figures/paper.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
