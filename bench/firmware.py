"""The fixed-point `NAME_step` on a Cortex-M4, given the samples of a scenario."""

import importlib
import os
import sys

from common import Options, table

# Each with its scenario.
PROGRAMS = {"examples/furnace.mpc": "batch", "examples/buck.mpc": "power_up"}


def run(options: Options) -> None:
    sys.path.append(str(options.root / "test/support"))
    os.environ["PATH"] = f"{options.empcc.parent}{os.pathsep}{os.environ['PATH']}"
    c_law, cortex_m4 = (importlib.import_module(name) for name in ("c_law", "cortex_m4"))
    rows = []
    for path, scenario in PROGRAMS.items():
        source = options.root / path
        law = c_law.CLaw(source, "--c-type=fixed", "-Wno-fast-estimate")
        y, r, _ = law.simulated(scenario)
        for level in ("-O2", "-Os"):
            done = cortex_m4.run(law.text, law.numbers(y, r), level, count=True)
            mean = round(sum(done.instructions) / len(done.instructions))
            sizes = [done.flash, done.state, done.stack]
            rows.append([source.stem, level, *sizes, mean, max(done.instructions)])
    header = ["Program", "GCC", "Flash (bytes)", "State (bytes)", "Stack (bytes)"]
    table([*header, "Instructions, mean", "Most seen"], rows)
