"""Run the benchmarks: all of them, or those of the areas named. Use an idle machine.

An area is a module here. Its `works()` are measured, and can be set against another checkout. Its
`rows()` are printed as they come: what was measured, the figure, and what is expected of it.
"""

import argparse
import re
import sys
import time
from contextlib import ExitStack, closing
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.checkout import HERE, Checkout, MeasureError
from benchmarks.timing import Work

AREAS = sorted(
    path.stem
    for path in Path(__file__).parent.glob("*.py")
    if re.search(r"^def (rows|works)\(", path.read_text(encoding="utf-8"), re.MULTILINE)
)
_MOST_ROUNDS = 200


def best_figures(
    checkouts: list[Checkout], number: int, longer: bool, warm_up: bool, seconds: float
) -> list[float]:
    """Each checkout's least figure, from rounds that take `seconds` for each in all."""
    if warm_up:
        for checkout in checkouts:
            checkout.measure(number, longer)
    rounds = []
    end = time.monotonic() + seconds * len(checkouts)
    while not rounds or (time.monotonic() < end and len(rounds) < _MOST_ROUNDS):
        rounds.append([checkout.measure(number, longer) for checkout in checkouts])
    return [min(figures) for figures in zip(*rounds, strict=True)]


def report(work: Work, number: int, checkouts: list[Checkout], seconds: float) -> str:
    """The work's figure here, its growth, and its ratio to the other checkout's figure."""
    comparison = ""
    try:
        here, *others = best_figures(checkouts, number, False, work.warm_up, seconds)
    except MeasureError as error:  # if the fault is here, it is raised again
        (here,) = best_figures(checkouts[:1], number, False, work.warm_up, seconds)
        others, comparison = [], f"not there ({error})"
    for other in others:
        comparison = f"{here / other:.2f} of {work.show(other)}"
    measured = work.show(here)
    if work.longer:
        (longer,) = best_figures(checkouts[:1], number, True, False, seconds)
        measured += f"; x {longer / here:.1f}"
    return f"  {work.name:<62}  {measured:<34}  {comparison}".rstrip()


def run(area: str, against: Path | None, seconds: float) -> None:
    module = import_module(f"benchmarks.{area}")
    if against and not hasattr(module, "works"):
        return
    print(f"\n{area}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
    if hasattr(module, "works"):
        with ExitStack() as stack:
            folders = [HERE, against] if against else [HERE]
            checkouts = [stack.enter_context(closing(Checkout(one, area))) for one in folders]
            for number, work in enumerate(module.works()):
                print(report(work, number, checkouts, seconds), flush=True)
    if hasattr(module, "rows") and not against:
        for what, measured, expected in module.rows():
            note = f"expected: {expected}" if expected else ""
            print(f"  {what:<62}  {measured:<34}  {note}".rstrip(), flush=True)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("make bench", description=__doc__)
    parser.add_argument("areas", nargs="*", metavar="AREA", help=", ".join(AREAS))
    parser.add_argument("--against", type=Path, help="the folder of another checkout")
    parser.add_argument("--seconds", type=float, default=1.0, help="to repeat each work for")
    options = parser.parse_args(arguments)
    if unknown := [area for area in options.areas if area not in AREAS]:
        parser.error(f"There is no area {unknown[0]!r}. Choose from {', '.join(AREAS)}.")
    if options.against and not (options.against / "src" / "tarma").is_dir():
        parser.error(f"{options.against} is not a checkout of tarma: it has no src/tarma.")
    # `headline` only gathers works of the other areas.
    with threadpool_limits(1):
        for area in options.areas or [area for area in AREAS if area != "headline"]:
            run(area, options.against, options.seconds)


if __name__ == "__main__":
    main(sys.argv[1:])
