"""The tuner beside grids, each of whose points is an ordinary run with -D."""

import itertools
import json
import math
import os
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import Options, table

Values = tuple[float, ...]


class Design:
    def __init__(self, empcc: Path, path: Path) -> None:
        self.command: list[str | Path] = [empcc, path]
        ranges = re.findall(r"(\w+) in \[([\d.e-]+)(\S*), ([\d.e-]+)", tune_statement(path))
        self.names = [name for name, *_ in ranges]
        self.units = [unit for _, _, unit, _ in ranges]
        self.ranges = [(float(lower), float(upper)) for _, lower, _, upper in ranges]

    def severity(self, values: Values) -> float:
        """The largest ratio of a figure to its limit; infinite if a corner is unstable."""
        flags = [f"-D{n}={v}{u}" for n, v, u in zip(self.names, values, self.units, strict=True)]
        command = [*self.command, *flags, "--emit=metrics", "--threads=1", "-Wno-power-up"]
        output = subprocess.run(command, capture_output=True, check=False).stdout
        metrics = json.loads(output or "null")
        if not metrics or metrics["stability"]["unstable_corners"]:
            return math.inf
        return max(
            math.inf if entry["worst"] is None else float(entry["worst"] / entry["limit"])
            for scenario in metrics["scenarios"]
            for entry in scenario["expectations"]
        )

    def grid(self, ranges: list[tuple[float, float]], size: int) -> list[float]:
        """The severities at the middles of equal cells, in the logarithms."""
        axes = [[a * (b / a) ** ((k + 0.5) / size) for k in range(size)] for a, b in ranges]
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            return list(pool.map(self.severity, itertools.product(*axes)))

    def tune(self) -> tuple[Values, int, float]:
        """The values, the designs that were tried, and the seconds."""
        start = time.perf_counter()
        command = [*self.command, "--emit=tuned", "--time-passes"]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        seconds = time.perf_counter() - start
        found = dict(re.findall(r"let (\w+) = ([\d.e+-]+)", done.stdout))
        designs = int(re.findall(r"designs: (\d+)", done.stderr)[0])
        return tuple(float(found[name]) for name in self.names), designs, seconds


def tune_statement(path: Path) -> str:
    return str(re.findall(r"^tune (.*?);", path.read_text(), re.M | re.S)[0])


def run(options: Options) -> None:
    sizes, fine = ((3, 5), 3) if options.quick else ((3, 5, 7, 9), 7)
    rows = []
    for path in sorted((options.root / "examples/tuning").glob("*.mpc")):
        design = Design(options.empcc, path)
        values, designs, seconds = design.tune()
        grids = [min(design.grid(design.ranges, size)) for size in sizes]
        near = design.grid([(value / 3, value * 3) for value in values], fine)
        rows.append(
            [path.stem, f"{seconds:.1f}", designs, f"{design.severity(values):.3f}"]
            + [f"{least:.3f}" for least in (*grids, min(near))]
            + [sum(severity <= 1 for severity in near)]
        )
    print("Each figure is the largest ratio to a limit in the best design: at most 1 meets them.")
    header = ["converter", "seconds", "designs", "tuned", *(f"grid of {n**3}" for n in sizes)]
    table([*header, f"{fine**3} near it", "of which meet them"], rows)
