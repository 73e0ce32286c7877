"""Holds the simulator against guarded_model.py: with a hold or none, and a late driver or not."""

import math
import re
import sys
from pathlib import Path

import numpy as np
from guarded_model import Design, Model
from simulation import metrics, near, output_of, waves

source, folder = Path(sys.argv[1]).read_text(), Path(sys.argv[2])
folder.mkdir(exist_ok=True)
EVENTS = np.array([150e-6, 190e-6, 230e-6]) + 0.5e-6


def compiled(holds, late):
    program = folder / "program.mpc"
    program.write_text(source if holds else source.replace("// hold", "hold none;"))
    ir = output_of(program, "--emit=ir", "-Wno-unstable", f"-Dq={30 if holds else 200}")
    if late:
        ir = re.sub(r" *timing .*\n", "", ir)
        timing = "timing driver 6e-08 pulse 4e-08" if holds else "timing lag 1.5e-07 driver 6e-08"
        ir = re.sub(r"(sense iL gain \S+ offset \S+)", rf"{timing}\n\1 lag 7e-08", ir)
    path = folder / "program.ir"
    path.write_text(ir)
    return path, Design(ir)


def check_run(path, design, found):
    model = Model(
        design,
        vin=10,
        io=lambda t: 8 * min(max((t - EVENTS[0]) / 3e-6, 0), 1) * (t < EVENTS[2]),
        load=lambda t: 0.02 if EVENTS[1] <= t < EVENTS[2] else 5,
        noise=lambda t: 2e-3 * math.sin(2 * math.pi * 1.13e6 * t),
    )
    time, current, vo = model.run_from_off(2, 250).T
    ours = waves(path)
    samples = np.arange(1, 250) * 2e-6
    for name, theirs, allowed in (("iL", current, 0.06), ("vo", vo, 2e-3)):
        gaps = np.interp(samples, ours["time"], ours[name]) - np.interp(samples, time, theirs)
        near(f"largest gap in {name}", np.abs(gaps).max(), 0, allowed)
    assert vo.min() < 0.6 and abs(vo[-1] - 5) < 0.02, "the run must be shorted, and recover"

    scenario = found["scenarios"][0]
    highest, lowest, mean = scenario["expectations"]
    near("max(iL)", highest["worst"], current.max(), 0.02)
    near("min(iL)", lowest["worst"], current.min(), 0.05)
    tail = np.linspace(EVENTS[2] - 20e-6, EVENTS[2], 4000)
    near("mean(iL + 2 io)", mean["worst"], np.interp(tail, time, current).mean() + 16, 0.02)
    assert not scenario["runs"][0]["incidents"], "a ramp or a limit is in charge outside the domain"


def check_corners(design, found):
    corners = found["stability"]["corners"]
    for corner in (corners[0], corners[-1], corners[found["stability"]["worst_corner"]]):
        values = {"io": 0, **corner["values"]}
        io = values.pop("io")
        radius, error, pulses = Model(design, io=lambda t, io=io: io, **values).steady()
        near("spectral radius", corner["spectral_radius"], radius, 5e-4)
        near("mean error", corner["mean_errors"]["vo"], error, 5e-5)
        assert corner["pulses"] == pulses


for holds in (True, False):
    for late in (False, True):
        print(f"holds: {holds}, late: {late}")
        path, design = compiled(holds, late)
        found = metrics(path)
        check_run(path, design, found)
        check_corners(design, found)
