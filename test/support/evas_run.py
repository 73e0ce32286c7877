"""Simulates what `empcc --emit=verilog-a` prints in EVAS, after admsXml has accepted it."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np


class Module:
    def __init__(self, source, *flags):
        command = ["empcc", source, "--emit=verilog-a", *flags]
        self.text = subprocess.check_output(command, text=True)
        self.name, ports = re.search(r"^module (\w+)\((.*?)\);", self.text, re.M | re.S).groups()
        self.ports = re.findall(r"\w+", ports)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "law.va").write_text(self.text)
            run(["admsXml", "law.va"], folder)

    def simulate(self, inputs, stop, step, **parameters):
        """`inputs` has a voltage or (times, voltages) by port. Returns the time and every port."""
        lines = ["simulator lang=spectre", "global 0", 'ahdl_include "law.va"']
        for port, wave in inputs.items():
            if np.isscalar(wave):
                lines.append(f"V{port} ({port} 0) vsource type=dc dc={wave}")
            else:
                corners = " ".join(f"{t:.12g} {v:.17g}" for t, v in zip(*wave, strict=True))
                lines.append(f"V{port} ({port} 0) vsource type=pwl wave=[{corners}]")
        given = " ".join(f"{name}={value}" for name, value in parameters.items())
        lines.append(f"Ilaw ({' '.join(self.ports)}) {self.name} {given}")
        lines.append(f"tran tran stop={stop:.12g} maxstep={step:.12g}")
        lines.append("save " + " ".join(f"{port}:9e" for port in self.ports))
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "law.va").write_text(self.text)
            Path(folder, "deck.scs").write_text("\n".join(lines) + "\n")
            run(["evas", "simulate", "--spectre-strict", "deck.scs", "-o", "out"], folder)
            return np.genfromtxt(Path(folder, "out", "tran.csv"), delimiter=",", names=True)


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def staircase(values, period):
    """A wave that takes each of `values` for a period."""
    starts = period * np.arange(len(values))
    return np.column_stack([starts, starts + 0.99 * period]).ravel(), np.repeat(values, 2)
