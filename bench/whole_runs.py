"""Whole runs of the command on the examples."""

from dataclasses import replace
from pathlib import Path

from common import Options, medians, table

EXAMPLES, RELEASED = "examples", "test/Inputs/released"
# An older empcc may not read today's examples, so it is given those of the first release.
RUNS = (
    (EXAMPLES, "buck.mpc --emit=spice"),
    (EXAMPLES, "boards/buck_board.mpc --emit=spice"),
    (RELEASED, "buck.mpc -O1 --emit=spice"),
    (RELEASED, "buck.mpc --emit=spice"),
    (RELEASED, "boost.mpc --emit=spice"),
    (RELEASED, "double_integrator.mpc --emit=spice"),
    (RELEASED, "aircraft.mpc --emit=c"),
    (RELEASED, "servo.mpc --emit=c"),
    (RELEASED, "servo.mpc --verify"),
)


def run(options: Options) -> None:
    rows = []
    for folder, line in RUNS:
        example, *flags = line.split()
        timing = options if folder == RELEASED else replace(options, peer=None)
        arguments = [str(options.root / folder / example), *flags]
        times = medians(timing, arguments, 1 if options.quick else 9, 60)
        cells = [f"{1e3 * seconds:.0f} ms" for seconds in times]
        ratio = [f"{times[0] / times[1]:.2f}"] if timing.peer else []
        rows.append([f"`{Path(folder).name}/{line}`", *cells, *ratio])
    table(["command", "median", *(["peer", "ratio"] if options.peer else [])], rows)
