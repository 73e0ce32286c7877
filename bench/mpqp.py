"""The pass `mpqp` as a whole process, beside a baseline's and PPOPT's own solve times."""

import importlib
import json
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from common import Options, medians, table, timed

PPOPT_ALGORITHM = "combinatorial_graph"
# PPOPT is given the problems by size, until it has run out of time on this many in a row.
PPOPT_PATIENCE = 2
LARGE = 10_000


@dataclass
class Run:
    path: Path
    regions: int
    seconds: float
    kilobytes: int


def measure(options: Options, path: Path, limit: float) -> Run | None:
    command: list[str | Path] = [options.empcc, path, "--passes=mpqp"]
    start = time.perf_counter()
    done = subprocess.run(
        ["/usr/bin/time", "-f", "%M", *command, f"--time-limit={limit}"],
        capture_output=True,
        text=True,
        check=False,
    )
    seconds = time.perf_counter() - start
    if done.returncode != 0:
        print(f"{path.stem}: {done.stderr.splitlines()[0]}")
        return None
    if seconds < 1:
        seconds = sorted(timed(command, limit) or limit for _ in range(3))[1]
    return Run(path, json.loads(done.stdout)["regions"], seconds, int(done.stderr.split()[-1]))


def summary(peer: str, pairs: list[tuple[Run, float]]) -> list[object]:
    ours, theirs = sum(run.seconds for run, _ in pairs), sum(seconds for _, seconds in pairs)
    return [peer, len(pairs), f"{theirs:.1f} s", f"{ours:.2f} s", f"{theirs / ours:.0f}"]


def against_baseline(folder: Path, runs: list[Run], limit: float) -> list[object]:
    sys.path.append(str(folder))
    baseline = importlib.import_module("baseline")
    pairs = []
    for run in runs:
        qp = json.loads(run.path.read_text())
        try:
            _, seconds = baseline.count_regions(baseline.as_qp(qp), qp["lb"], qp["ub"], limit)
        except subprocess.TimeoutExpired:
            continue
        pairs.append((run, seconds))
    return summary("baseline", pairs)


def against_older(options: Options, runs: list[Run]) -> list[object]:
    times = [
        medians(options, [run.path, "--passes=mpqp"], 5 if run.seconds < 5 else 1, 240)
        for run in runs
    ]
    ours, theirs = map(sum, zip(*times, strict=True))
    return [
        "the older empcc",
        len(runs),
        f"{theirs:.1f} s",
        f"{ours:.1f} s",
        f"{theirs / ours:.2f}",
    ]


def against_ppopt(runs: list[Run], limit: float) -> list[object]:
    peer = Path(__file__).with_name("ppopt_peer.py")
    pairs = []
    misses = 0
    for run in runs:
        try:
            printed = subprocess.check_output(
                [sys.executable, peer, run.path, PPOPT_ALGORITHM],
                stderr=subprocess.DEVNULL,
                timeout=limit,
            )
        except subprocess.CalledProcessError:
            print(f"{run.path.stem}: PPOPT fails")
        except subprocess.TimeoutExpired:
            misses += 1
            if misses == PPOPT_PATIENCE:
                break
        else:
            misses = 0
            pairs.append((run, float(printed.split()[-1])))
    return summary(f"PPOPT, {PPOPT_ALGORITHM}", pairs)


def run(options: Options) -> None:
    if options.problems is None:
        print("Give --problems DIR, a folder of mp-QPs.")
        return
    paths = sorted(options.problems.glob("*.json"))
    found = (measure(options, path, 5 if options.quick else 120) for path in paths)
    runs = sorted((run for run in found if run), key=lambda run: run.regions)
    table(
        ["problem", "regions", "seconds", "µs a region", "kB a region"],
        [
            [
                run.path.stem,
                run.regions,
                f"{run.seconds:.2f}",
                f"{1e6 * run.seconds / run.regions:.1f}",
                f"{run.kilobytes / run.regions:.2f}",
            ]
            for run in runs
            if run.regions >= LARGE
        ],
    )
    rows = [against_ppopt(runs, 5 if options.quick else 60)]
    if options.baseline:
        rows.insert(0, against_baseline(options.baseline, runs, 2 if options.quick else 40))
    if options.peer:
        rows.append(against_older(options, runs))
    table(["peer", "problems it solved", "its time", "empcc", "ratio"], rows)
