"""The parts of each example at each level."""

import json
import subprocess
from pathlib import Path

from common import Options, table

COUNTS = ("opamps", "comparators", "gates", "mux_inputs", "resistors", "capacitors")
HEADER = ("op-amps", "comparators", "gates", "mux inputs", "resistors", "capacitors", "delay (ns)")


def measure(empcc: Path, example: Path, level: str) -> list[str]:
    """A cell for each of HEADER. The IR is what builds a circuit even without a `circuit` block."""
    passes = "lower-smallest" if level == "-O2" else "lower"
    policy = subprocess.run(
        [empcc, example, level, "--emit=ir"], capture_output=True, text=True, check=False
    )
    done = policy
    if policy.returncode == 0:
        done = subprocess.run(
            [empcc, "-", f"--passes=fit-pins,{passes}"],
            input=policy.stdout,
            capture_output=True,
            text=True,
            check=False,
        )
    # For its size, or for a statement that needs a processor.
    if done.returncode != 0 and "--emit=c" in done.stderr:
        return ["refused"] + [""] * (len(HEADER) - 1)
    if done.returncode != 0:
        raise RuntimeError(f"{example} {level} failed:\n{done.stderr}")
    stats = json.loads(done.stdout)
    return [*(str(stats[key]) for key in COUNTS), f"{stats['delay']['seconds'] * 1e9:.0f}"]


def run(options: Options) -> None:
    folder = options.root / "examples"
    examples = sorted([*folder.glob("*.mpc"), *folder.glob("published/*.mpc")])
    table(
        ("example", "level", *HEADER),
        (
            (str(example.relative_to(folder)), level, *measure(options.empcc, example, level))
            for example in examples
            for level in ("-O0", "-O1", "-O2")
        ),
    )
