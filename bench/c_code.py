"""The emitted C beside DAQP, on the same random points of each example's domain."""

import json
import re
import subprocess
import tempfile
from pathlib import Path

import daqp
import numpy as np
from common import Options, table
from numpy.typing import NDArray

EXAMPLES = ["buck", "boost", "double_integrator", "aircraft", "servo"]
# Too many for a branch predictor to learn their order.
POINTS = 20_000
REPEATS = 5

# A separate translation unit, so that the call is not inlined. It prints the seconds for each call
# of the quickest pass over the points, then the controls.
DRIVER = """
#include "law.h"
#include <stdio.h>
#include <time.h>
static double p[POINTS][LAW_NUM_PARAMETERS], u[POINTS][LAW_NUM_CONTROLS];
int main(void) {
  double best = 1e9;
  if (fread(p, sizeof p, 1, stdin) != 1) return 1;
  for (int pass = 0; pass < REPEATS; ++pass) {
    struct timespec start, end;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &start);
    for (int i = 0; i < POINTS; ++i) law_eval(p[i], u[i]);
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &end);
    double seconds = (end.tv_sec - start.tv_sec) + 1e-9 * (end.tv_nsec - start.tv_nsec);
    if (seconds < best) best = seconds;
  }
  best /= POINTS;
  fwrite(&best, sizeof best, 1, stdout);
  fwrite(u, sizeof u, 1, stdout);
}
"""

Array = NDArray[np.float64]


def time_c(folder: Path, points: Array) -> tuple[float, Array]:
    (folder / "driver.c").write_text(DRIVER)
    sizes = [f"-DPOINTS={len(points)}", f"-DREPEATS={REPEATS}"]
    subprocess.run(["cc", "-O2", *sizes, "driver.c", "law.c", "-o", "run"], cwd=folder, check=True)
    done = subprocess.run([folder / "run"], input=points.tobytes(), capture_output=True, check=True)
    numbers = np.frombuffer(done.stdout)
    return float(numbers[0]), numbers[1:].reshape(len(points), -1)


def time_daqp(qp: dict[str, Array], points: Array) -> tuple[float, Array]:
    """Its own `solve_time`, which leaves out set-up and Python, in the quickest pass."""
    passes, moves = [], []
    problems = [(qp["f"] + qp["F"] @ p, qp["b"] + qp["B"] @ p) for p in points]
    for _ in range(REPEATS):
        solved = [daqp.solve(qp["H"], gradient, qp["A"], limits) for gradient, limits in problems]
        passes.append(np.mean([info["solve_time"] for *_, info in solved]))
        moves = [z for z, *_ in solved]
    return float(min(passes)), np.array(moves)


def measure(options: Options, name: str, folder: Path) -> list[str]:
    for kind, file in (("c", "law.c"), ("c-header", "law.h"), ("mpqp", "qp.json")):
        source = options.root / "test/Inputs/released" / f"{name}.mpc"
        flags = [f"--emit={kind}", *(["--c-name=law"] if kind != "mpqp" else [])]
        subprocess.run([options.empcc, source, *flags, "-o", folder / file], check=True)
    data = json.loads((folder / "qp.json").read_text())
    qp = {key: np.array(data[key], dtype=float) for key in "H f F A b B lb ub".split()}
    size = POINTS // 10 if options.quick else POINTS
    points = np.random.default_rng(1).uniform(qp["lb"], qp["ub"], (size, len(qp["lb"])))

    ours, controls = time_c(folder, points)
    theirs, moves = time_daqp(qp, points)
    difference = np.abs(controls - moves[:, : controls.shape[1]]).max() / np.ptp(controls)
    text = (folder / "law.c").read_text()
    return [
        name,
        re.findall(r"Tables: +(\d+)", text)[0],
        re.findall(r"Worst case: +(\d+)", text)[0],
        f"{ours * 1e9:.1f}",
        f"{theirs * 1e9:.0f}",
        f"{theirs / ours:.1f}",
        f"{difference:.0e}",
    ]


def run(options: Options) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure(options, name, Path(folder)) for name in EXAMPLES]
    header = ["Example", "Table bytes", "Multiply-adds at worst", "C (ns)", "DAQP (ns)"]
    table([*header, "Times as fast", "Difference / range"], rows)
