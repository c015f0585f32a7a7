"""`tarma replicate` and `tarma verify`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from tarma.cli.options import Json, option
from tarma.cli.output import print_json

Profile = Annotated[
    str, option("'quick' (500 replications a cell), 'paper' (10,000) or 'tiny'.", "NAME")
]
Out = Annotated[Path | None, option("The folder of the results, figures and report.", "DIR")]
Jobs = Annotated[int | None, option("Workers; by default, one a core.", "N")]


def replicate(
    profile: Profile = "quick",
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, option("Run on this dask cluster.", "ADDRESS")] = None,
    seed: Annotated[int | None, option("In place of the project's seed.", "S")] = None,
    replications: Annotated[int | None, option("In place of the profile's.", "N")] = None,
    only: Annotated[
        list[str] | None, option("Recompute only this part, or 'report'; repeatable.", "PART")
    ] = None,
    json: Json = False,
) -> None:
    """Recompute the paper and say whether it holds.

    Builds every exhibit, the notebooks and the report, and prints the verdict. A run that is
    interrupted resumes where it stopped.

    \b
    Example:
      tarma replicate --profile quick --out replication
    """
    from tarma.replication.manifest import stored_run
    from tarma.replication.replicate import replicate

    with redirect_stdout(sys.stderr if json else sys.stdout):
        report = replicate(profile, out, jobs, scheduler, seed, replications, only or None)
    if json:
        verdict = stored_run(profile, out).load("verdict").to_dict("records")
        print_json({"profile": profile, "report": report, "verdict": verdict})


def verify(
    profile: Profile = "paper",
    out: Out = None,
    jobs: Jobs = None,
    seed: Annotated[int | None, option("Chooses the sample; by default a new one.", "S")] = None,
    blocks: Annotated[int | None, option("Blocks of replications to recompute.", "N")] = None,
    json: Json = False,
) -> None:
    """Spot-check stored results; exit with 1 on a mismatch.

    Checks the checksums, rebuilds the tables and the verdict, and recomputes a random sample of
    the simulations from their seeds.

    \b
    Example:
      tarma verify --profile quick --out replication --seed 7
    """
    from tarma.replication.verify import verify

    with redirect_stdout(sys.stderr if json else sys.stdout):
        verified = verify(profile, out, seed, blocks, jobs)
    if json:
        print_json({"profile": profile, "verified": verified})
    if not verified:
        raise typer.Exit(1)
