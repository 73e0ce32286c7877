"""Runs empcc's simulator, and reads what it prints."""

import io
import json
import subprocess
from typing import Any

import numpy as np


def output_of(*arguments: object) -> str:
    command = ["empcc", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def metrics(*arguments: object) -> dict[str, Any]:
    """The object of `empcc ARGUMENTS --emit=metrics`."""
    result: dict[str, Any] = json.loads(output_of(*arguments, "--emit=metrics"))
    return result


def waves(*arguments: object) -> dict[str, np.ndarray]:
    """The columns of `empcc ARGUMENTS --emit=waves`, by name."""
    text = io.StringIO(output_of(*arguments, "--emit=waves"))
    names = text.readline().strip().split(",")
    return dict(zip(names, np.loadtxt(text, delimiter=",", ndmin=2).T, strict=True))


def near(what: str, found: float, expected: float, allowed: float) -> None:
    """Fails unless `found` is within `allowed` of `expected`."""
    print(f"{what}: {found:.6g}, expected {expected:.6g}")
    assert abs(found - expected) <= allowed, f"{what}: {found} is not {expected} +- {allowed}"


def period_means(time: np.ndarray, wave: np.ndarray, period: float) -> np.ndarray:
    """The mean of a piecewise linear wave over each whole period."""
    areas = np.r_[0, np.cumsum(np.diff(time) * (wave[1:] + wave[:-1]) / 2)]
    ends = np.arange(0, time[-1] * (1 + 1e-9), period)
    means: np.ndarray = np.diff(np.interp(ends, time, areas)) / period
    return means
