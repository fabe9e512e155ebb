"""Runs one benchmark, or all of them. docs/performance.md has the methods."""
import argparse
import json
import sys
from pathlib import Path
from typing import Callable

import fastpath
import rig

# Each takes a scratch folder and whether to be quick.
BENCHMARKS: dict[str, Callable[[Path, bool], rig.Json]] = {
    "fastpath": fastpath.run,
}


def print_figures(figures: rig.Json, indent: str = "") -> None:
    for name, value in figures.items():
        if isinstance(value, dict):
            print(f"{indent}{name}")
            print_figures(value, indent + "  ")
        else:
            is_number = isinstance(value, (int, float)) and not isinstance(value, bool)
            print(f"{indent}{name:<{32 - len(indent)}}{f'{value:,}' if is_number else value}")


def main(folder: Path) -> bool:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("name", nargs="?", choices=list(BENCHMARKS))
    parser.add_argument("--quick", action="store_true", help="fewer phones, in under 40 s")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    options = parser.parse_args()
    results = {}
    for name in [options.name] if options.name else BENCHMARKS:
        (folder / name).mkdir()
        results[name] = BENCHMARKS[name](folder / name, options.quick)
    figures = results[options.name] if options.name else results
    if options.json:
        print(json.dumps(figures))
    else:
        print_figures(figures)
    return True


if __name__ == "__main__":
    sys.exit(rig.run_script(main))
