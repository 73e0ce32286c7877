"""Runs ngspice on what empcc emits. The decks here are a stranger's: they set no options."""

import re
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

# ngspice says these when a plain Newton iteration or a time step has failed.
TROUBLE = re.compile(
    r"error|singular|gmin|source stepping|too small|aborted|transient op|no such", re.IGNORECASE
)
MEASUREMENT = re.compile(
    r"^(\w+?)_(undershoot|overshoot|settling|mean_error|ripple|least|most|mean|max|min|avg)"
    r"_(\d+) *= *(\S+)",
    re.MULTILINE,
)


def run(deck: str) -> str:
    """The output of `ngspice -b`. Any sign of trouble fails the test."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(deck)
        done = subprocess.run(
            ["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, text=True, check=False
        )
    assert done.returncode == 0 and not TROUBLE.search(done.stderr), done.stdout + done.stderr
    return done.stdout


def simulate(netlist: str, analysis: str, probes: Sequence[str]) -> np.ndarray:
    """One row for each point of `analysis` ("tran 1n 1u"): its time or sweep, then each probe."""
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "data")
        run(
            f"test deck\n{netlist}\n.control\nset wr_singlescale\n{analysis}\n"
            f"wrdata {data} {' '.join(probes)}\nquit\n.endc\n.end\n"
        )
        return np.loadtxt(data, ndmin=2)


@dataclass
class Subcircuit:
    """The controller of a library from `--emit=spice`, as its head comment describes it."""

    text: str
    name: str
    ports: list[str]
    sensed: list[str]
    driven: list[str]
    supplies: dict[str, float]

    @staticmethod
    def parse(text: str) -> "Subcircuit":
        name, *ports = re.findall(r"^\.subckt (.*)$", text, re.MULTILINE)[0].split()
        pins = re.findall(r"^\*   (\w+) +(in|out) .*, in volts$", text, re.MULTILINE)
        supplies = re.findall(r"^\*   (\w+) +in +supply of (\S+) V$", text, re.MULTILINE)
        return Subcircuit(
            text,
            name,
            ports,
            [port for port, way in pins if way == "in"],
            [port for port, way in pins if way == "out"],
            {port: float(volts) for port, volts in supplies},
        )

    def netlist(self, sources: Sequence[str], clock: str | None = None) -> str:
        """It, powered, with a source ("1.5", "PWL(...)") on each sensed pin; clk high by default.

        Nodes have the names of the ports, and the instance is X1.
        """
        drives = dict(zip(self.sensed, sources, strict=True))
        drives |= {port: str(volts) for port, volts in self.supplies.items()}
        drives["clk"] = clock or drives["vdd"]
        lines = [f"V{port} {port} 0 {source}" for port, source in drives.items()]
        return "\n".join([self.text, *lines, f"X1 {' '.join(self.ports)} {self.name}"])

    def probes(self) -> list[str]:
        return [f"v({port})" for port in self.driven]

    def at_rest(self, points: np.ndarray) -> np.ndarray:
        """The driven pins for each row of sensed-pin voltages, by one DC sweep with clk high."""
        points = np.asarray(points, dtype=float)
        lines = ["Vindex sweep_index 0 0"]
        netlist = self.netlist(["0"] * len(self.sensed))
        for port, column in zip(self.sensed, points.T, strict=True):
            table = ",\n+ ".join(f"{i}, {v:.12g}" for i, v in enumerate([*column, column[-1]]))
            source = f"B{port} {port} 0 V=pwl(V(sweep_index), {table})"
            netlist = netlist.replace(f"\nV{port} {port} 0 0\n", f"\n{source}\n")
        sweep = f"dc Vindex 0 {len(points)} 1"
        return simulate("\n".join([netlist, *lines]), sweep, self.probes())[:-1, 1:]

    def stepped(self, points: np.ndarray, dwell: float, step: float | None = None) -> np.ndarray:
        """Rows of time and driven pins, with clk high. The pins step to row k at k * dwell."""
        edge = dwell / 2000
        sources = []
        for column in np.asarray(points, dtype=float).T:
            corners = (
                f"{k * dwell + (edge if k else 0):.12g} {v:.12g} {(k + 1) * dwell:.12g} {v:.12g}"
                for k, v in enumerate(column)
            )
            sources.append("PWL(" + "\n+ ".join(corners) + ")")
        analysis = f"tran {step or dwell / 20:.12g} {len(points) * dwell:.12g}"
        return simulate(self.netlist(sources), analysis, self.probes())

    def settled(self, points: np.ndarray, dwell: float = 0.5e-6) -> np.ndarray:
        """The driven pins `dwell` after the sensed pins have stepped to each row in turn."""
        waves = self.stepped(points, dwell)
        ends = dwell * np.arange(1, len(points) + 1)
        return np.column_stack([np.interp(ends, waves[:, 0], wave) for wave in waves[:, 1:].T])


def figures(output: str) -> list[dict[str, float | str]]:
    """What a testbench measured: {"run": 0, "event": 1, "signal": "vo", "undershoot": 2.6, ...}.

    Undershoot and overshoot are in percent, the rest in SI. Event 0 is the start of the run.
    """
    rows = {}
    _, *parts = re.split(r"^run (\d+)$", output, flags=re.MULTILINE)
    for index, text in zip(parts[::2], parts[1::2], strict=True):
        for signal, figure, event, value in MEASUREMENT.findall(text):
            place = {"run": int(index), "event": int(event), "signal": signal}
            rows.setdefault(tuple(place.values()), place)[figure] = float(value)
    assert rows, output
    return [rows[key] for key in sorted(rows)]


def run_testbench(*arguments: str) -> list[dict[str, float | str]]:
    """The figures of `empcc ARGUMENTS --emit=testbench`, run in ngspice."""
    command = ["empcc", *arguments, "--emit=testbench"]
    deck = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return figures(run(deck))


def testbench_waves(probes: Sequence[str], *arguments: str) -> np.ndarray:
    """Rows of time and the nodes `probes` in the first run of that testbench."""
    command = ["empcc", *arguments, "--emit=testbench"]
    deck = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    (analysis,) = re.findall(r"^\.(tran .*)$", deck, re.MULTILINE)
    netlist = re.sub(r"^(\.tran |\.meas |\*#|\.end$).*", "", deck, flags=re.MULTILINE)
    return simulate(netlist, analysis, [f"v({node})" for node in probes])


def compile_library(*arguments: str) -> Subcircuit:
    """The controller of `empcc ARGUMENTS --emit=spice`."""
    command = ["empcc", *arguments, "--emit=spice"]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
    return Subcircuit.parse(done.stdout)
