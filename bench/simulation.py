"""The simulator beside ngspice, and Monte Carlo runs."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

from common import Options, table, timed

LOAD_PULSE_PERIODS = 200
TIMEOUT = 600


def seconds_of(command: list[str | Path]) -> float:
    seconds = timed(command, TIMEOUT)
    if seconds is None:
        raise RuntimeError(f"{command[0]} did not finish in {TIMEOUT} s")
    return seconds


def peak_megabytes(command: list[str | Path]) -> float:
    """GNU time starts the command, because a child of Python inherits Python's peak."""
    done = subprocess.run(
        ["time", "-f", "%M", *command],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        check=True,
    )
    return int(done.stderr.split()[-1]) / 1024


def beside_ngspice(options: Options, example: str) -> None:
    runs = 1000 if options.quick else 5000
    with tempfile.TemporaryDirectory() as folder:
        # Random runs go beyond what the example's limits were written for.
        program, deck = Path(folder, "program.mpc"), Path(folder, "deck.cir")
        source = (options.root / "examples" / example).read_text()
        program.write_text(re.sub(r"^ *expect [^;]*;", "", source, flags=re.MULTILINE))
        pulse: list[str | Path] = [options.empcc, program, "--scenario=load_pulse"]
        seconds_of([*pulse, "--emit=testbench", "--run=4", "-o", deck])
        measured = [("ngspice, the circuit", 1, seconds_of(["ngspice", "-b", deck]))]
        random = [*pulse, "--emit=metrics", f"--monte-carlo={runs}", "--threads=1"]
        measured.append(("empcc, the exact law", runs, seconds_of(random)))
        measured.append(("empcc --as-built", runs, seconds_of([*random, "--as-built"])))

    print(f"`load_pulse` of `{example}` on one thread. Times are of the whole process.")
    table(
        ["simulator", "runs", "seconds", "periods a second", "times ngspice"],
        (
            [
                name,
                count,
                f"{seconds:.2f}",
                f"{count * LOAD_PULSE_PERIODS / seconds:,.0f}",
                f"{count * measured[0][2] / seconds:,.0f}",
            ]
            for name, count, seconds in measured
        ),
    )


def monte_carlo(options: Options, empcc: list[str | Path]) -> None:
    rows = []
    for runs in (500, 5000) if options.quick else (500, 5000, 50000):
        command = [*empcc, "--scenario=full_load", "--emit=metrics", f"--monte-carlo={runs}"]
        rows.append([runs, f"{seconds_of(command):.2f}", f"{peak_megabytes(command):.1f}"])
    print(f"`full_load` of `buck.mpc` with `--monte-carlo`, on {os.cpu_count()} cores.")
    table(["runs", "seconds", "peak memory, MB"], rows)


def run(options: Options) -> None:
    empcc: list[str | Path] = [options.empcc, options.root / "examples/published/buck.mpc"]
    for example in ("published/buck.mpc", "buck.mpc", "fast_buck.mpc"):
        beside_ngspice(options, example)
    monte_carlo(options, empcc)
