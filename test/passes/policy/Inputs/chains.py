"""chains.py FOLDER SEED...: the promise holds near the edge of each plant's feasible set."""

import json
import sys
from pathlib import Path

from chain_plants import c_laws, chain_plant, judge_of, run, worst_error

folder = Path(sys.argv[1])
folder.mkdir(exist_ok=True)
for seed in map(int, sys.argv[2:]):
    source = folder / f"chain{seed}.mpc"
    source.write_text(chain_plant(seed))
    verified = run("empcc", source, "--verify", "--emit=stats")
    assert verified.returncode == 0, (seed, verified.stderr)
    assert json.loads(verified.stdout)["proof"] == "proved", seed
    judge = judge_of(source)
    points = judge.border_points(200, seed, least_pull=1e-8)
    assert sum(judge.exact_optimum(point) is not None for point in points[:5]) >= 3, seed
    for flags, law in c_laws(source):
        assert worst_error(judge, law, points) <= 1e-6, (seed, flags)
