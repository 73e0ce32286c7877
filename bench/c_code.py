"""The emitted C beside DAQP, on the same random feasible points of each problem."""

import json
import re
import subprocess
import tempfile
import time
from pathlib import Path

import daqp
import numpy as np
from common import Options, table
from numpy.typing import NDArray

EXAMPLES = ["buck", "boost", "double_integrator", "aircraft", "servo"]
FEWEST_REGIONS, MOST_REGIONS = 100, 15_000
# Too many for a branch predictor to learn their order.
POINTS = 20_000
REPEATS = 5

# A separate translation unit, so that the call is not inlined. It draws points of the box until it
# has enough feasible ones. Then it prints the seconds for each call of the quickest pass over them,
# the points, and the controls.
DRIVER = """
#include "law.h"
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
static double box[2][LAW_NUM_PARAMETERS];
static double p[POINTS][LAW_NUM_PARAMETERS], u[POINTS][LAW_NUM_CONTROLS];
int main(void) {
  double best = 1e9;
  if (fread(box, sizeof box, 1, stdin) != 1) return 1;
  srand48(1);
  for (int i = 0; i < POINTS; i += law_eval(p[i], u[i]) == LAW_EVAL_OK)
    for (int j = 0; j < LAW_NUM_PARAMETERS; ++j)
      p[i][j] = box[0][j] + drand48() * (box[1][j] - box[0][j]);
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
  fwrite(p, sizeof p, 1, stdout);
  fwrite(u, sizeof u, 1, stdout);
}
"""

Array = NDArray[np.float64]


def time_c(folder: Path, box: Array, size: int) -> tuple[float, Array, Array]:
    """The seconds for each call, the points, and the controls."""
    (folder / "driver.c").write_text(DRIVER)
    sizes = [f"-DPOINTS={size}", f"-DREPEATS={REPEATS}"]
    subprocess.run(["cc", "-O2", *sizes, "driver.c", "law.c", "-o", "run"], cwd=folder, check=True)
    done = subprocess.run([folder / "run"], input=box.tobytes(), capture_output=True, check=True)
    seconds, points, controls = np.split(np.frombuffer(done.stdout), [1, 1 + size * box.shape[1]])
    return float(seconds[0]), points.reshape(size, -1), controls.reshape(size, -1)


def time_daqp(qp: dict[str, Array], points: Array) -> tuple[float, Array]:
    """Its own `solve_time`, which leaves out set-up and Python, in the quickest pass."""
    passes, moves = [], []
    problems = [(qp["f"] + qp["F"] @ p, qp["b"] + qp["B"] @ p) for p in points]
    for _ in range(REPEATS):
        solved = [daqp.solve(qp["H"], gradient, qp["A"], limits) for gradient, limits in problems]
        passes.append(np.mean([info["solve_time"] for *_, info in solved]))
        moves = [z for z, *_ in solved]
    return float(min(passes)), np.array(moves)


def measure(options: Options, source: Path, folder: Path) -> list[str]:
    def emit(kind: str, file: str, *flags: str) -> None:
        command = [options.empcc, source, f"--emit={kind}", *flags, "-o", folder / file]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)

    start = time.perf_counter()
    emit("c", "law.c", "--c-name=law")
    emitting = time.perf_counter() - start
    emit("mpqp", "qp.json")
    text = (folder / "law.c").read_text()
    (folder / "law.h").write_text(text[: text.index("#include <stddef.h>")])
    data = json.loads((folder / "qp.json").read_text())
    qp = {key: np.array(data[key], dtype=float) for key in "H f F A b B lb ub".split()}

    size = POINTS // 10 if options.quick else POINTS
    ours, points, controls = time_c(folder, np.array([qp["lb"], qp["ub"]]), size)
    theirs, moves = time_daqp(qp, points)
    difference = np.abs(controls - moves[:, : controls.shape[1]]).max() / np.ptp(controls)
    return [
        source.stem,
        str(regions(options, source)),
        f"{emitting:.2f}",
        re.findall(r"Tables: +(\d+)", text)[0],
        re.findall(r"Worst case: +(\d+)", text)[0],
        f"{ours * 1e9:.1f}",
        f"{theirs * 1e9:.0f}",
        f"{theirs / ours:.1f}",
        f"{difference:.0e}",
    ]


def regions(options: Options, source: Path) -> int:
    """0 if they are too many."""
    command = [str(options.empcc), str(source), "--passes=mpqp", f"--max-regions={MOST_REGIONS}"]
    done = subprocess.run([*command, "--emit=stats"], capture_output=True, check=False)
    return int(json.loads(done.stdout)["regions"]) if done.returncode == 0 else 0


def run(options: Options) -> None:
    sources = [options.root / "test/Inputs/released" / f"{name}.mpc" for name in EXAMPLES]
    if options.problems:
        problems = sorted(options.problems.glob("*.json"))
        sources += [path for path in problems if regions(options, path) >= FEWEST_REGIONS]
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure(options, source, Path(folder)) for source in sources]
    header = ["Problem", "Regions", "Emitted (s)", "Table bytes", "Multiply-adds at worst"]
    table([*header, "C (ns)", "DAQP (ns)", "Times as fast", "Difference / range"], rows)
