"""Whole runs of the command on the examples."""

from common import Options, table, timed

RUNS = (
    "published/buck.mpc -O1 --emit=spice",
    "published/buck.mpc --emit=spice",
    "buck.mpc --emit=spice",
    "boost.mpc --emit=spice",
    "boards/buck_board.mpc --emit=spice",
    "double_integrator.mpc --emit=spice",
    "aircraft.mpc --emit=c",
    "servo.mpc --emit=c",
    "servo.mpc --verify",
)


def run(options: Options) -> None:
    rows = []
    for line in RUNS:
        example, *flags = line.split()
        command = [str(options.empcc), str(options.root / "examples" / example), *flags]
        times = sorted(timed(command, 60) or 60 for _ in range(1 if options.quick else 5))
        rows.append([f"`{line}`", f"{1e3 * times[len(times) // 2]:.0f} ms"])
    table(["command", "median"], rows)
