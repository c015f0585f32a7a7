"""Rerun the study of the library's own tests. An interrupted run resumes where it stopped."""

import argparse

from threadpoolctl import threadpool_limits

from benchmarks.own_tests.tables import Study, compute, table_names
from tarma.errors import InputError
from tarma.replication.run import REPLICATIONS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.own_tests", description=__doc__)
    known = ", ".join(table_names(Study()))
    parser.add_argument("experiments", nargs="*", help=f"any of {known}; by default all")
    parser.add_argument(
        "--profile",
        choices=REPLICATIONS,
        default="paper",
        help="paper, the default, rewrites the committed results; the others write under build/",
    )
    parser.add_argument("--jobs", type=int, help="worker processes; by default one for each core")
    arguments = parser.parse_args()
    try:
        study = Study(arguments.profile, jobs=arguments.jobs, progress=True)
        with threadpool_limits(1):
            compute(study, arguments.experiments)
    except InputError as error:
        parser.exit(2, f"{error}\n")
    print(f"The tables are in {study.results}.")


if __name__ == "__main__":
    main()
