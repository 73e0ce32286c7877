"""Reads the figures of each part from its `.mpc` text, and measures them on its generated model."""

import itertools
import re
import sys
from pathlib import Path

import ngspice
import numpy as np

PREFIXES = {"M": 1e6, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
SUPPLY = 5.0


def amount(text):
    number, unit = re.match(r"([-\d.e]+)(\S*)", text).groups()
    scale = PREFIXES.get(unit[:1], 1) * (1e6 if unit.endswith("/us") else 1)
    return float(number) * scale


class Part:
    def __init__(self, name, kind, body):
        self.name, self.kind = name, kind
        unit = re.search(r"\bunit ([^;]*);", body)[1]
        self.terminals = re.findall(r"(\w+) =", unit)
        self.inputs = sum(bool(re.fullmatch(r"in\d+", pin)) for pin in self.terminals)
        self.function = "".join(re.findall(r'function = "(\w+)"', body))
        entries = re.findall(r"(\w+) = ([-\d][^;]*);", re.sub(r'"[^"]*"', "", body.split(unit)[0]))
        self.figures = {key: amount(text) for key, text in entries}

    def ir(self):
        lines = [f"{key} = {value!r}" for key, value in self.figures.items()]
        lines += [f'function = "{self.function}"'] if self.function else []
        lines += ["unit " + ", ".join(f'{pin} = "{i}"' for i, pin in enumerate(self.terminals))]
        return f"part {self.name}: {self.kind} {{\n" + "\n".join(lines) + "\n}\n"

    def measure(self, pins, lines, analysis, ports=None):
        """Columns of the sweep and of `out`. The ports are `pins`, out and vs, unless given."""
        supply = self.figures.get("own_supply", SUPPLY)
        instance = f"X1 {ports or pins + ' out vs'} bench__{self.name}"
        netlist = "\n".join([library, f"Vs vs 0 {supply}", instance, *lines])
        return ngspice.simulate(netlist, analysis, ["db(v(out))" if "ac" in analysis else "out"]).T

    def shows(self, figure, measured, share):
        stated = self.figures[figure]
        print(f"{self.name} {figure}: {measured:.4g}, stated {stated:.4g}")
        assert abs(measured - stated) <= share * stated


def crossing(x, y, level):
    """Where y first passes `level`."""
    i = np.flatnonzero((y[:-1] - level) * (y[1:] - level) < 0)[0]
    return x[i] + (x[i + 1] - x[i]) * (level - y[i]) / (y[i + 1] - y[i])


def step(name, before, after, time):
    return f"V{name} {name} 0 PWL(0 {before} {time} {before} {time * 1.001} {after})"


def check_opamp(part):
    # The inductor closes the loop at DC alone.
    bench = ["Vp p 0 2.5 ac 1", "Lf out n 1e9", "Cf n 0 1e3"]
    hertz, gain = part.measure("p n", bench, "ac dec 20 1 10e9")
    part.shows("open_loop_gain", 10 ** (gain[0] / 20), 0.01)
    product = part.figures["gain_bandwidth"]
    second = part.figures.get("second_pole", 3 * product)
    for tone in product / 20, product:
        size = 10 ** (np.interp(np.log(tone), np.log(hertz), gain) / 20)
        part.shows("gain_bandwidth", size * tone * np.hypot(1, tone / second), 0.01)
    if part.name == "AD8031":
        check_ad8031(part)
    span = 3 / part.figures["slew_rate"]
    for start, end in [(1, 4), (4, 1)]:
        time, out = part.measure(
            "p out", [step("p", start, end, span)], f"tran {span / 100} {4 * span}"
        )
        part.shows("slew_rate", 1 / abs(crossing(time, out, 3) - crossing(time, out, 2)), 0.02)
        assert abs(out[-1] - end) < 1e-3
    _, out = part.measure("p out", ["Vp p 0 0"], "dc Vp -1 6 0.5")
    part.shows("output_margin", out[0], 0.03)
    part.shows("output_margin", SUPPLY - out[-1], 0.03)


def check_ad8031(part):
    """Its data sheet gives a follower 80 MHz, and asks for a resistor before a capacitive load."""
    hertz, gain = part.measure("p out", ["Vp p 0 2.5 ac 1"], "ac dec 50 1e6 1e9")
    assert 78e6 < 10 ** crossing(np.log10(hertz), gain, -3) < 90e6

    def overshoot(*load):
        _, out = part.measure("p out", [step("p", 2, 2.05, 1e-8), *load], "tran 0.1n 150n")
        return (out.max() - 2.05) / 0.05

    assert overshoot() < 0.1 < 0.25 < overshoot("Cload out 0 15p") < 0.4
    assert overshoot("Cload out 0 35p") > 0.45
    assert overshoot("Rseries out far 50", "Cload far 0 100p") < 0.35


def check_mosfet(part):
    f = part.figures
    gate = f"Vg g 0 {f['gate_voltage']}"
    _, out = part.measure("", [gate, "Id 0 out 1"], "dc Id 1 2 1", "out g 0")
    part.shows("on_resistance", out[0], 0.03)
    _, out = part.measure("", ["Id out 0 1"], "dc Id 5 10 5", "out 0 0")
    assert all(-1 < volts < -0.6 for volts in out), "the body diode conducts"
    # A constant current charges the gate, while the drain falls from half its rating.
    half = f["voltage_rating"] / 2
    lines = [f"Vd rail 0 {half}", f"Rd rail d {half / 5}", "Ig 0 out PWL(0 0 1p 1m)", "Rg out 0 1g"]
    time, out = part.measure("", [*lines, ".ic v(out)=0"], "tran 50n 60u", "d out 0")
    part.shows("gate_charge", 1e-3 * crossing(time, out, f["gate_voltage"]), 0.15)


def check_driver(part):
    """The middle of the bridge is grounded, and `out` shows the top gate less the bottom one."""
    f = part.figures
    supply = f.get("own_supply", SUPPLY)
    pins = "p en " + "t " * ("timing" in part.terminals) + "boot top 0 bottom vs"
    common = ["Eout out 0 top bottom 1", "Rt t 0 10k"]
    for before, after, sign in [(0, SUPPLY, 1), (SUPPLY, 0, -1)]:
        lines = [*common, step("p", before, after, 1e-8), "Ven en 0 5", f"Vb boot 0 {supply}"]
        time, out = part.measure("", lines, "tran 0.2n 300n", pins)
        off, on = (crossing(time, out, side * sign * supply / 2) for side in (-1, 1))
        part.shows("delay", off - 1e-8, 0.15)
        part.shows("dead_time", on - off, 0.1)
    for enable, boot, wanted in [(0, supply, [0, 0]), (5, 2, [-supply, 0])]:
        lines = [*common, "Vp p 0 0", f"Ven en 0 {enable}", f"Vb boot 0 {boot}"]
        _, out = part.measure("", lines, "dc Vp 0 5 5", pins)
        assert np.allclose(out, wanted, atol=1e-3), out


def check_diode(part):
    rated = part.figures["current_rating"]
    _, out = part.measure("", ["Id 0 out 1"], f"dc Id {rated} {2 * rated} {rated}", "out 0")
    part.shows("forward_voltage", out[0], 0.01)


def check_shunt(part):
    _, out = part.measure("", ["Id 0 out 1"], "dc Id 1 2 1", "out 0")
    part.shows("resistance", out[0], 1e-6)


def check_current_amplifier(part):
    lines = ["Vn n 0 50", "Vd p n 10m ac 1", "Vr r 0 4"]
    _, out = part.measure("p n r 0", lines, "dc Vd 0 0.01 0.01")
    assert abs(out[0] - 2) < 1e-4
    part.shows("voltage_gain", (out[1] - out[0]) / 0.01, 1e-3)
    hertz, gain = part.measure("p n r 0", lines, "ac dec 20 1e3 1e8")
    part.shows("bandwidth", 10 ** crossing(np.log10(hertz), gain, gain[0] - 3.01), 0.01)


def check_delay(part, pins, lines, pin, low, high):
    delay = part.figures["delay"]
    for before, after in [(low, high), (high, low)]:
        bench = [*lines, step(pin, before, after, delay)]
        time, out = part.measure(pins, bench, f"tran {delay / 50} {5 * delay}")
        part.shows("delay", crossing(time, out, (out[0] + out[-1]) / 2) - delay, 0.05)


def check_comparator(part):
    check_delay(part, "p n", ["Vn n 0 2"], "p", 1.9, 2.005)
    _, out = part.measure("p n", ["Vp p 0 2", "Vn n 0 2"], "dc Vp 1.999 2.0011 0.002")
    part.shows("output_margin", out[0], 0.01)
    part.shows("output_margin", SUPPLY - out[-1], 0.01)


def code_sources(bits):
    """Drives b0, b1, ... with the bits of the swept voltage `code`."""
    return ["Vcode code 0 0"] + [
        f"B{bit} b{bit} 0 V={SUPPLY}*(floor((V(code)+0.5)/{2**bit})"
        f"-2*floor((V(code)+0.5)/{2 ** (bit + 1)}))"
        for bit in range(bits)
    ]


def check_gate(part):
    pins = " ".join(f"b{bit}" for bit in range(part.inputs))
    _, out = part.measure(pins, code_sources(part.inputs), f"dc Vcode 0 {2**part.inputs - 1} 1")
    base = {"not": any, "and": all, "or": any, "nand": all, "nor": any}
    function = base.get(part.function, lambda bits: sum(bits) % 2 == 1)
    for volts, bits in zip(out, itertools.product([0, 1], repeat=part.inputs), strict=True):
        assert abs(volts - SUPPLY * (function(bits) != part.function.startswith("n"))) < 1e-3
    idle = "vs" if part.function.endswith("and") else "0"
    check_delay(part, " ".join(["p"] + [idle] * (part.inputs - 1)), [], "p", 0, SUPPLY)


def check_multiplexer(part):
    bits = part.inputs.bit_length() - 1
    levels = 0.5 + 0.5 * np.arange(part.inputs)
    lines = [f"Vi{k} i{k} 0 {volts}" for k, volts in enumerate(levels)]
    inputs = [f"i{k}" for k in range(part.inputs)]
    pins = " ".join(inputs + [f"b{bit}" for bit in range(bits)])
    bench = [*lines, *code_sources(bits), "Iload out 0 1m"]
    _, out = part.measure(pins, bench, f"dc Vcode 0 {part.inputs - 1} 1")
    for drop in levels - out:
        part.shows("on_resistance", drop / 1e-3, 0.01)
    check_opening(part, " ".join(inputs + ["p"] + ["0"] * (bits - 1)), lines, 0.5, 1.0)


def check_switch(part):
    _, out = part.measure("i p", ["Vi i 0 1", "Vp p 0 0", "Rload out 0 1k"], "dc Vp 0 5 5")
    assert abs(out[0]) < 1e-6
    part.shows("on_resistance", 1e3 * (1 / out[1] - 1), 0.01)
    check_opening(part, "i p", ["Vi i 0 1", "Rload out 0 1k"], 0, 1)


def check_opening(part, pins, lines, before, after):
    """A channel starts to conduct one delay after its select line has moved."""
    delay = part.figures["delay"]
    bench = [*lines, step("p", 0, SUPPLY, delay)]
    time, out = part.measure(pins, bench, f"tran {delay / 50} {5 * delay}")
    part.shows("delay", crossing(time, out, (before + after) / 2) - delay, 0.1)


def check_reference(part):
    _, out = part.measure("", ["Rload out 0 10k"], "dc Vs 4.5 5.5 1")
    for volts in out:
        part.shows("voltage", volts, 2e-4)


*sources, skeleton, scratch = map(Path, sys.argv[1:])
text = "".join(source.read_text() for source in sources)
found = re.findall(r"^part (\w+): (\w+) \{(.*?)^\}", text, re.MULTILINE | re.DOTALL)
parts = [Part(*entry) for entry in found]
assert len({part.kind for part in parts}) == 11
more = "port supply vdd12 = 12\n" + "".join(part.ir() for part in parts)
scratch.write_text(skeleton.read_text().replace("// MORE", more))
library = ngspice.compile_library(str(scratch)).text
for part in parts:
    globals()[f"check_{part.kind}"](part)
