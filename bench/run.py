"""Runs benchmarks, and prints the tables of docs/benchmarks.md. Use a machine that is idle."""

import argparse
import importlib
import os
from pathlib import Path

from common import Options


def main() -> None:
    folder = Path(__file__).resolve().parent
    known = sorted({path.stem for path in folder.glob("*.py")} - {"run", "common", "ppopt_peer"})
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(known)}; else all")
    parser.add_argument("--empcc", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--problems", type=Path, metavar="DIR", help="mp-QPs as .json files")
    parser.add_argument("--baseline", type=Path, metavar="DIR", help="the folder of baseline.py")
    parser.add_argument("--peer", type=Path, metavar="PATH", help="an older empcc, to compare with")
    parser.add_argument("--quick", action="store_true", help="fewer runs, shorter time limits")
    given = parser.parse_args()
    if unknown := set(given.names) - set(known):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")

    options = Options(
        given.empcc, folder.parent, given.problems, given.baseline, given.quick, given.peer
    )
    print(f"{len(os.sched_getaffinity(0))} cores")
    for name in given.names or known:
        print(f"\n## {name}", flush=True)
        importlib.import_module(name).run(options)


if __name__ == "__main__":
    main()
