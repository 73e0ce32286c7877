"""Draws buck-transient.svg: python docs/images/buck_transient.py build/bin/empcc"""

import io
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
import numpy as np

HERE = Path(__file__).resolve().parent
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#666666"
# The load steps up at 50 us and down at 250 us.
WINDOWS = [(46, 86, "The load steps up by 10 A"), (244, 314, "and back down")]
# The key in the metrics, the flags, and how it is drawn.
CONTROLLERS = [
    ("current_mode", ["--baseline=current-mode"], GREEN, "peak current mode"),
    ("baseline", ["--baseline=type3"], ORANGE, "type III"),
    ("", [], BLUE, "explicit MPC"),
]


def output(empcc: str, *options: str) -> str:
    command = [empcc, str(HERE.parents[1] / "examples/fast_buck.mpc"), "--scenario=load_pulse"]
    done = subprocess.run([*command, *options], stdout=subprocess.PIPE, text=True, check=True)
    return done.stdout


def worst_waves(empcc: str, runs: list[Any], flags: list[str]) -> list[Any]:
    """Of the sweep, the run with the deepest dip, and that with the highest peak."""
    waves = np.genfromtxt(
        io.StringIO(output(empcc, "--emit=waves", *flags)), delimiter=",", names=True
    )
    worst = [
        np.argmax([run["events"][event][figure] for run in runs])
        for event, figure in enumerate(["undershoot_percent", "overshoot_percent"])
    ]
    return [waves[waves["run"] == run] for run in worst]


def main(empcc: str, path: str = str(HERE / "buck-transient.svg")) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "empcc", "font.size": 10})
    figure, axes = plt.subplots(
        2,
        2,
        figsize=(8.5, 5),
        sharex="col",
        sharey="row",
        height_ratios=[2.4, 1],
        layout="constrained",
    )
    (scenario,) = json.loads(output(empcc, "--emit=metrics", "--baseline"))["scenarios"]
    for key, flags, colour, label in CONTROLLERS:
        waves = worst_waves(empcc, scenario.get(key, scenario)["runs"], flags)
        for column, data, (start, end, _) in zip(axes.T, waves, WINDOWS, strict=True):
            shown = data[(data["time"] >= start * 1e-6) & (data["time"] <= end * 1e-6)]
            for plot, name in zip(column, ["vo", "iL"], strict=True):
                plot.plot(1e6 * shown["time"], shown[name], color=colour, lw=1.3, label=label)

    sides = [("undershoot_percent", -1), ("overshoot_percent", 1)]
    for column, (start, end, title), (key, side) in zip(axes.T, WINDOWS, sides, strict=True):
        least = max(limit.get(key, 0) for limit in scenario["least_deviations"])
        level = 5 * (1 + side * least / 100)
        column[0].axhline(level, color="black", lw=0.9, ls="--", label="the physical limit")
        column[0].axhspan(4.9, 5.1, color=GREY, alpha=0.12, linewidth=0, label="5 V ± 2 %")
        column[0].set_title(title, loc="left")
        column[1].set(xlim=(start, end), xlabel="time (µs)")
    for plot, label in zip(axes[:, 0], ["output (V)", "inductor (A)"], strict=True):
        plot.set_ylabel(label)
    for plot in axes.flat:
        plot.spines[["top", "right"]].set_visible(False)
    handles, labels = axes[0, 0].get_legend_handles_labels()
    order = [2, 1, 0, 3, 4]
    axes[0, 0].legend(
        [handles[i] for i in order], [labels[i] for i in order], frameon=False, loc="upper left"
    )
    figure.savefig(path, metadata={"Date": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
