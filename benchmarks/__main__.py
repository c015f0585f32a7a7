"""Run the benchmarks: all of them, or those of the areas named. Use an idle machine."""

import sys
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

AREAS = sorted(
    path.stem
    for path in Path(__file__).parent.glob("*.py")
    if "\ndef rows(" in path.read_text(encoding="utf-8")
)


def main(areas: list[str]) -> int:
    if unknown := [area for area in areas if area not in AREAS]:
        print(f"There is no area {unknown[0]!r}. Choose from {', '.join(AREAS)}.", file=sys.stderr)
        return 2
    for area in areas or AREAS:
        module = import_module(f"benchmarks.{area}")
        print(f"\n{area}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        with threadpool_limits(1):
            for what, measured, target in module.rows():
                goal = f"target: {target}" if target else ""
                print(f"  {what:<58}  {measured:<30}  {goal}".rstrip(), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
