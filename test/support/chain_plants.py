"""Random integrator chains with feedback, whose laws are steep at the edge of the feasible set.

    chain_plants.py SEED

They have 2 to 4 states, a period of 5 to 100 ms, 3 to 8 steps, 2 or 3 moves, and the domain as the
bound on every state.
"""

import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from c_law import CLaw
from exact_qp import Judge


def chain_plant(seed: int) -> str:
    draw = random.Random(seed)
    n = draw.randint(2, 4)

    def some(size: float) -> float:
        return round(draw.uniform(1, size), 1)

    def column(entries: list[float]) -> str:
        return "[" + "; ".join(map(str, entries)) + "]"

    feedback = draw.choice((0, 1)) * np.array([round(draw.uniform(-15, 15), 1) for _ in range(n)])
    dynamics = "; ".join(", ".join(map(str, row)) for row in [*np.eye(n)[1:], feedback])
    gains = [0.0] * (n - 2) + [draw.choice((0, 0, some(3))), some(3)]
    lower, upper = [-some(8) for _ in range(n)], [some(8) for _ in range(n)]
    weights = [draw.choice((1, 10, 100)) for _ in range(n)]
    ranges = ", ".join(f"x[{i + 1}] in [{lower[i]}, {upper[i]}]" for i in range(n))
    return f"""plant Chain {{
  state x[{n}];
  input u;
  der(x) = ([{dynamics}] * x + {column(gains)} * u) / 1s;
}}
controller chain {{
  plant Chain;
  sample {draw.choice((5, 10, 20, 50, 100))}ms;
  horizon {draw.randint(3, 8)};
  blocking {draw.randint(2, 3)};
  minimize quad(x, diag({weights})) + {draw.choice((0.1, 1))} * u^2;
  constrain {-some(15)} <= u <= {some(15)}, {column(lower)} <= x <= {column(upper)};
  domain {ranges};
}}
"""


def run(empcc: str, *arguments: object) -> subprocess.CompletedProcess[str]:
    command = [empcc, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def judge_of(source: object, empcc: str = "empcc") -> Judge:
    return Judge(json.loads(run(empcc, source, "--emit=mpqp").stdout))


def c_laws(
    source: object, empcc: str = "empcc", levels: Sequence[int] = (0, 1, 2)
) -> Iterator[tuple[str, CLaw]]:
    """The C code at each level, with each search that the policy has a form for."""
    with tempfile.TemporaryDirectory() as folder:
        for level in levels:
            policy = Path(folder) / "policy.ir"
            policy.write_text(run(empcc, source, f"-O{level}", "--emit=ir").stdout)
            has_lattice = "lattice m" in policy.read_text()
            for search in ("tree", "scan", "walk", *(("auto", "lattice") if has_lattice else ())):
                yield (
                    f"-O{level} {search}",
                    CLaw(policy, f"--c-search={search}", empcc=empcc, quiet=True),
                )


def worst_error(judge: Judge, law: CLaw, points: np.ndarray) -> float:
    """Of the C code, as a share of the range."""
    ranges = law.bounds[:, 1] - law.bounds[:, 0]
    pairs = zip(points, law(points)[1], strict=True)
    return float(max(judge.error(point, controls, ranges) for point, controls in pairs))


if __name__ == "__main__":
    print(chain_plant(int(sys.argv[1])), end="")
