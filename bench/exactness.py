"""The promise on 1,000 random integrator chains, near the edge of each feasible set.

The default C code is judged by DAQP and rational arithmetic. One in ten also runs `--verify`.
"""

import importlib
import sys
import tempfile
from collections import Counter
from pathlib import Path

from common import Options, table

PLANTS, QUICK_PLANTS, POINTS = 1000, 40, 100


def check(options: Options, seeds: range) -> None:
    sys.path.append(str(options.root / "test" / "support"))
    chains, c_law = map(importlib.import_module, ("chain_plants", "c_law"))
    compilers = [str(path) for path in (options.empcc, options.peer) if path]
    worst = dict.fromkeys(compilers, 0.0)
    counts: dict[str, Counter[str]] = {empcc: Counter() for empcc in compilers}
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "chain.mpc"
        for seed in seeds:
            source.write_text(chains.chain_plant(seed))
            judge = chains.judge_of(source, compilers[0])
            points = judge.border_points(POINTS, seed)
            for empcc in compilers:
                law = c_law.CLaw(source, empcc=empcc, quiet=True)
                error = chains.worst_error(judge, law, points)
                alarm = seed % 10 == 0 and chains.run(empcc, source, "--verify").returncode != 0
                worst[empcc] = max(worst[empcc], error)
                counts[empcc].update(wrong=error > 1e-6, alarms=alarm)
                if error > 1e-6 or alarm:
                    print(f"{empcc}, seed {seed}: off by {error:.1e}, alarm: {alarm}", flush=True)
    table(
        ["empcc", "plants", "off by over 1e-6", "worst error", "`--verify` failed"],
        [
            [
                name,
                len(seeds),
                counts[empcc]["wrong"],
                f"{worst[empcc]:.0e}",
                counts[empcc]["alarms"],
            ]
            for name, empcc in zip(("this", "peer"), compilers, strict=False)
        ],
    )


def run(options: Options) -> None:
    check(options, range(QUICK_PLANTS if options.quick else PLANTS))
