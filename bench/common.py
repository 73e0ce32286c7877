"""What the benchmarks share."""

import subprocess
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Options:
    empcc: Path
    root: Path
    problems: Path | None
    baseline: Path | None
    quick: bool
    # An older empcc, to time beside this one.
    peer: Path | None = None


def timed(command: Sequence[str | Path], timeout: float) -> float | None:
    """The wall seconds of a whole process, which must succeed; None if it runs out of time."""
    start = time.perf_counter()
    try:
        done = subprocess.run(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, timeout=timeout, check=False
        )
    except subprocess.TimeoutExpired:
        return None
    seconds = time.perf_counter() - start
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{done.stderr.decode()}")
    return seconds


def medians(
    options: Options, arguments: Sequence[str | Path], runs: int, timeout: float
) -> list[float]:
    """The wall seconds of empcc, then of the peer if there is one. They take turns."""
    compilers = [path for path in (options.empcc, options.peer) if path]
    rounds = [
        [timed([path, *arguments], timeout) or timeout for path in compilers] for _ in range(runs)
    ]
    return [sorted(times)[runs // 2] for times in zip(*rounds, strict=True)]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a Markdown table."""
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
