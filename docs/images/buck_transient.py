"""Draws buck-transient.svg: python docs/images/buck_transient.py build/bin/empcc"""

import io
import subprocess
import sys
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
import numpy as np

HERE = Path(__file__).resolve().parent
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#666666"
# The load steps up at 50 us and down at 250 us.
WINDOWS = [(40, 100, "The load steps up by 10 A"), (240, 330, "and back down")]


def waves(empcc: str, *options: str) -> Any:
    """Run 4 of load_pulse: 3 Ohm and 50 V."""
    command = [empcc, str(HERE.parents[1] / "examples/published/buck.mpc"), "--emit=waves", "--run=4"]
    text = subprocess.run([*command, *options], stdout=subprocess.PIPE, text=True, check=True)
    return np.genfromtxt(io.StringIO(text.stdout), delimiter=",", names=True)


def main(empcc: str, output: str = str(HERE / "buck-transient.svg")) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "empcc", "font.size": 10})
    figure, axes = plt.subplots(
        3,
        2,
        figsize=(8.5, 5),
        sharex="col",
        sharey="row",
        height_ratios=[2.4, 1.3, 1],
        width_ratios=[end - start for start, end, _ in WINDOWS],
        layout="constrained",
    )
    curves = [
        (waves(empcc, "--baseline"), ORANGE, "type-III compensator"),
        (waves(empcc, "--as-built"), BLUE, "explicit MPC, as built"),
    ]
    for column, (start, end, title) in zip(axes.T, WINDOWS, strict=True):
        column[0].set_title(title, loc="left")
        column[0].axhspan(4.9, 5.1, color=GREY, alpha=0.12, linewidth=0, label="5 V ± 2 %")
        for data, colour, label in curves:
            shown = data[(data["time"] >= start * 1e-6) & (data["time"] <= end * 1e-6)]
            for plot, name in zip(column, ["vo", "iL", "d"], strict=True):
                plot.plot(1e6 * shown["time"], shown[name], color=colour, lw=1.2, label=label)
        column[2].set(xlim=(start, end), xlabel="time (µs)")
    for plot, label in zip(axes[:, 0], ["output (V)", "inductor (A)", "duty"], strict=True):
        plot.set_ylabel(label)
    for plot in axes.flat:
        plot.spines[["top", "right"]].set_visible(False)
    axes[0, 0].legend(frameon=False, loc="upper left", reverse=True)
    figure.savefig(output, metadata={"Date": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
