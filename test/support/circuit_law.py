"""Holds a circuit, run in ngspice, against the optimum that DAQP finds online."""

import json
import re
import subprocess

import ngspice
import numpy as np
import online_qp

# For `ngspice.TROUBLE`, where the operating point may need gmin stepping: a loop of op-amps, or a
# multiplexer that resistors load.
FAILURE = re.compile(r"error|singular|too small|aborted|no such", re.IGNORECASE)
# These judge the controller, and not whether its circuit gives its law.
ABOUT_THE_LOOP = ["-Wno-power-up", "-Wno-unstable", "-Wno-dc-error", "-Wno-between-samples"]


def empcc(*arguments):
    done = subprocess.run(["empcc", *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def active_parts(stats):
    return stats["opamps"] + stats["comparators"] + stats["gates"]


def all_parts(stats):
    return active_parts(stats) + stats["resistors"] + stats["capacitors"]


class Board:
    """The circuit of `empcc ARGUMENTS`. Its pins must be the parameters but prev(u), in order."""

    def __init__(self, *arguments):
        self.title = " ".join(arguments)
        command = ["empcc", *arguments, "--emit=spice", *ABOUT_THE_LOOP]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0 and "warning" not in done.stderr, self.title + done.stderr
        self.library = ngspice.Subcircuit.parse(done.stdout)
        self.arguments = arguments
        self.qp = json.loads(empcc(*arguments, "--emit=mpqp"))
        self.ir = empcc(*arguments, "--emit=ir")
        self.sensed, self.driven = self._scales("sense"), self._scales("drive")
        bounds = re.findall(r"^ *control .* in \[(\S+), (\S+)\]", self.ir, re.MULTILINE)
        self.lower, self.upper = np.array(bounds, float).T
        self.pins = self.sensed.shape[1]
        self.has_memory = self.pins < len(self.qp["lb"])

    def _scales(self, word):
        pattern = rf"^ *{word} \S+ gain (\S+) offset (\S+)"
        return np.array(re.findall(pattern, self.ir, re.MULTILINE), float).T

    def stats(self):
        return json.loads(empcc(*self.arguments))

    def volts(self, points):
        return points[:, : self.pins] * self.sensed[0] + self.sensed[1]

    def controls(self, volts):
        return (volts - self.driven[1]) / self.driven[0]

    def telling_points(self, count, seed=0):
        """Points of the box, half of them where some output is off its bounds."""
        points = online_qp.sample_points(self.qp, 12 * count, seed)
        optima = online_qp.optima(self.qp, points[count // 2 :])
        free = ((optima > self.lower + 1e-6) & (optima < self.upper - 1e-6)).any(axis=1)
        chosen = np.vstack([points[: count // 2], points[count // 2 :][free][: count // 2]])
        return np.random.default_rng(seed).permutation(chosen)

    def check(self, points, volts, limit=0.02):
        """Within `limit` of the range from the optimum, and from the bounds where there is none."""
        found, wanted = self.controls(volts), online_qp.optima(self.qp, points)
        wanted = np.where(np.isnan(wanted), np.clip(found, self.lower, self.upper), wanted)
        errors = (np.abs(found - wanted) / (self.upper - self.lower)).max(axis=1)
        worst = errors.argmax()
        assert errors[worst] <= limit, (self.title, points[worst], found[worst], wanted[worst])
        return errors[worst]

    def check_at_rest(self, count):
        points = self.telling_points(count)
        return self.check(points, self.library.at_rest(self.volts(points)))

    def check_settled(self, count):
        """Half a microsecond after each step of the pins."""
        points = self.telling_points(count, seed=1)
        return self.check(points, self.library.settled(self.volts(points)))

    def check_clocked(self, count, period):
        """The pins move in mid-period. A held output must follow from them and the one before."""
        points = self.telling_points(count, seed=2)
        times = period * (np.arange(len(points)) + 0.5)
        sources = []
        for column in self.volts(points).T:
            corners = zip(times, np.roll(column, 1), times + period / 100, column, strict=True)
            rows = (" ".join(f"{number:.9g}" for number in corner) for corner in corners)
            sources.append("PWL(" + "\n+ ".join(rows) + ")")
        edge = period / 2000
        clock = f"PULSE(0 5 {0.9 * period} {edge} {edge} {0.1 * period - edge} {period})"
        waves = ngspice.simulate(
            self.library.netlist(sources, clock),
            f"tran {period / 20} {period * (len(points) + 1)} uic",
            self.library.probes(),
        )
        late = period * (np.arange(len(points) + 1) + 0.85)
        held = np.column_stack([np.interp(late, waves[:, 0], wave) for wave in waves[:, 1:].T])
        if self.has_memory:
            before = np.clip(self.controls(held[:-1]), self.lower, self.upper)
            points = np.hstack([points[:, : self.pins], before])
        return self.check(points[1:], held[2:])
