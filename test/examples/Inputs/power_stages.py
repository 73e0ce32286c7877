"""Switches an example on, overloads it and lets it recover, in ngspice.

The power stages are drawn here from switches, inductors and capacitors, with the examples' values.
Of empcc's output only the controller's library is used, and no node is given a start.
"""

import re
import sys
from dataclasses import dataclass

import ngspice
import numpy as np
from simulation import near, period_means


@dataclass
class Supply:
    period: float
    # Its switches read the nodes on_D, where D is a driven pin. The output is the node out.
    stage: str
    # For each sensed pin, its voltage.
    pins: list[str]
    target: float
    # The limited currents, and their limit.
    currents: list[str]
    limit: float
    # Of the overload, and of the time before it, during it and after it, in periods.
    ohms: float
    periods: tuple[int, int, int]
    # The least share of the limit that the overload must draw.
    reached: float = 0.93
    # The driven pins' voltages at duties of 0 and 1.
    ramp: tuple[float, float] = (0.5, 1.5)
    # The switches stay open until then.
    lockout: float = 10e-6


def bridge(name, high, middle, low, duty="d"):
    """`middle` is on `high` for the duty, and else on `low`."""
    return (
        f"S{name}a {high} {middle} on_{duty} 0 power\nS{name}b {middle} {low} 0 on_{duty} power\n"
    )


def coil(name, start, end, henries, ohms):
    """Its current is i(vNAME)."""
    return (
        f"V{name} {start} {name}a 0\nL{name} {name}a {name}b {henries}\n"
        f"R{name} {name}b {end} {ohms}\n"
    )


def output(farads, esr, load):
    return f"Cout out esr {farads}\nResr esr 0 {esr}\nRload out 0 {load}\n"


def buck(rail, henries, dcr, capacitor):
    return (
        f"Vrail rail 0 {rail}\n"
        + bridge("1", "rail", "sw", "0")
        + coil("l", "sw", "out", henries, dcr)
        + capacitor
    )


SUPPLIES = {
    "lossy_buck": Supply(
        2e-6,
        buck(14, "3.76u", "15m", output("200u", "5m", 1)),
        ["0.2*i(vl)+1.5", "v(out)", "3.5"],
        3.3, ["i(vl)"], 10, 0.01, (150, 25, 150),
    ),
    "two_inductor_buck": Supply(
        2e-6,
        buck(13.5, "1.76u", "4m", output("800u", "2m", 0.18))
        + bridge("2", "rail", "sw2", "0", "d2") + coil("k", "sw2", "out", "2.64u", "6m"),
        ["0.1*i(vl)+1.5", "0.1*i(vk)+1.5", "v(out)", "3.375"],
        1.8, ["i(vl)", "i(vk)"], 14, 0.005, (210, 20, 210),
    ),
    "point_of_load": Supply(
        1e-6,
        buck(13.2, "264n", "1m", output("1m", "0.6m", 0.04)),
        ["0.06*i(vl)+1", "3*v(out)", "3.3"],
        1, ["i(vl)"], 34, 0.002, (220, 25, 210),
    ),
    "boost": Supply(
        2.5e-6,
        "Vrail rail 0 12\n" + coil("l", "rail", "sw", "8u", "20m") + bridge("1", "0", "sw", "out")
        + output("100u", "1u", 12),
        ["0.15*i(vl)+1", "0.125*v(out)", "1", "3"],
        24, ["i(vl)"], 18, 1.8, (380, 80, 330),
    ),
    "buck_boost": Supply(
        2.5e-6,
        "Vrail rail 0 14\n" + bridge("1", "rail", "sw", "out") + coil("l", "sw", "0", "12u", "25m")
        + output("100u", "5m", 12),
        ["0.25*i(vl)+1", "-0.25*v(out)", "1", "3.5"],
        -12, ["i(vl)"], 10, 0.02, (340, 25, 340),
    ),
    "sepic": Supply(
        2.5e-6,
        "Vrail rail 0 12\n" + coil("l", "rail", "sw", "12u", "40m") + "Cs sw sec 10u\n"
        + coil("k", "0", "sec", "26.4u", "40m") + "Sa sw 0 on_d 0 power\nSb sec out 0 on_d power\n"
        + output("100u", "1u", 12),
        ["0.3*i(vl)+1", "0.3*i(vk)+1", "0.2*(v(sw)-v(sec))", "0.25*v(out)", "1", "3"],
        12, ["(i(vl)+i(vk))"], 9, 0.5, (560, 50, 500), 0.8,
    ),
}  # fmt: skip


def simulate(name, supply, duration, probes, more=""):
    """The time, then each probe."""
    library = ngspice.compile_library(f"{sys.argv[1]}/{name}.mpc")
    assert not re.search(r"^\.ic", library.text, re.MULTILINE)
    period, (low, high) = supply.period, supply.ramp
    edge = period / 2000
    tracks = period / 10 - edge
    # A stage calls its first duty d.
    first = library.driven[0]
    lines = [
        library.text,
        f"X1 {' '.join(library.ports)} {library.name}",
        *(f"V{port} {port} 0 PWL(0 0 5u {volts})" for port, volts in library.supplies.items()),
        *(
            f"B{port} {port} 0 V={pin}"
            for port, pin in zip(library.sensed, supply.pins, strict=True)
        ),
        f"Vtick tick 0 PULSE(0 1 {0.9 * period - edge} {edge} {edge} {tracks} {period})",
        "Bclk clk 0 V=v(tick)*v(vdd)",
        f"Vsaw saw 0 PULSE({low} {high} {edge} {period - 3 * edge} {edge} {edge} {period})",
        f"Vrun run 0 PWL(0 -10 {supply.lockout} -10 {supply.lockout + 1e-8} 0)",
        *(f"Bon_{d} on_{d} 0 V=1000*(v({d})-v(saw)+v(run))" for d in library.driven),
        ".model power SW(Ron=100u Roff=1meg Vt=0 Vh=0)",
        supply.stage.replace("on_d ", f"on_{first} "),
        more,
    ]
    waves = ngspice.simulate("\n".join(lines), f"tran {period / 20} {duration}", probes)
    return waves.T


def fault(ohms, start, end):
    return (
        f"Vfault fault 0 PWL(0 0 {start} 0 {start + 2e-8} 1 {end} 1 {end + 2e-8} 0)\n"
        f"Bfault out 0 I=v(fault)*v(out)/{ohms}"
    )


def mean(time, wave, end, span):
    return np.interp(np.linspace(end - span, end, 2000, endpoint=False), time, wave).mean()


def check_supply(name):
    supply = SUPPLIES[name]
    start, end, duration = np.cumsum(supply.periods) * supply.period
    probes = ["v(out)", *supply.currents]
    time, out, *currents = simulate(name, supply, duration, probes, fault(supply.ohms, start, end))
    share = out / supply.target
    for moment in start, duration:
        near(f"{name}: mean", mean(time, share, moment, 10 * supply.period), 1, 0.01)
    near(f"{name}: peak", share.max(), 1, 0.04)
    assert share[time < end][-1] < 0.8, "this is no overload"
    for current in currents:
        print(f"{name}: peak current {current.max()}")
        assert supply.reached * supply.limit < current.max() <= supply.limit


def check_charger():
    """A small battery from 0 V, after a long lock-out: constant current and then constant voltage.
    A load takes the current to just under its limit, and a second one over it. Last, a short."""
    stage = buck(18, "17.6u", "30m", output("47u", "1u", "1k")) + "Rb out cell 0.1\nCb cell 0 250u"
    pins = ["0.4*i(vl)+2", "0.4*v(out)", "3.75"]
    charger = Supply(2.5e-6, stage, pins, 8.4, [], 3, 0, (0, 0, 0), lockout=100e-6)
    loads = "\nIload out 0 PWL(0 0 1.3m 0 1.35m 2.8 1.6m 2.8 1.601m 3.5 1.8m 3.5 1.801m 0)"
    probes = ["v(out)", "i(vl)"]
    time, out, current = simulate(
        "charger", charger, 2e-3, probes, fault(0.02, 1.8e-3, 3e-3) + loads
    )
    for moment in 300e-6, 500e-6, 700e-6, 1.8e-3, 2e-3:
        near("constant current", mean(time, current, moment, 25e-6), 2.96, 0.04)
    means = period_means(time, current, charger.period)
    near("greatest mean before the short", means[:720].max(), 2.96, 0.04)
    for moment in 1.3e-3, 1.6e-3:
        near("constant voltage", mean(time, out, moment, 25e-6), 8.4, 0.042)
    assert out.max() < 8.4 * 1.02 and current.max() < 4.5, (out.max(), current.max())


def check_inverter():
    """Half a cycle into 1 kW, with a short across the next zero crossing."""
    stage = (
        "Vhigh high 0 PWL(0 0 10u 0 11u 420)\nVlow low 0 PWL(0 0 10u 0 11u -420)\n"
        + bridge("1", "high", "sw", "low")
        + coil("l", "sw", "out", "1.76m", 0.2)
        + output("10u", "1u", "10k")
        + "Vio out load 0\nRio load 0 53\nBwanted wanted 0 V=325*(1-exp(-time/1m))*sin(100*pi*time)"
    )
    pins = ["0.1*i(vl)+2", "0.005*v(out)+2", "0.1*i(vio)+2", "4.2", "0.005*v(wanted)+2"]
    inverter = Supply(20e-6, stage, pins, 325, [], 18, 0, (0, 0, 0), ramp=(1, 3))
    probes = ["v(out)", "v(wanted)", "i(vl)"]
    time, out, wanted, current = simulate(
        "inverter", inverter, 17e-3, probes, fault(0.5, 8e-3, 13e-3)
    )
    for when in (time > 0.5e-3) & (time < 8e-3), time > 14.5e-3:
        near("distance from the sine", np.abs(out - wanted)[when].max(), 0, 3.25)
    assert 12 < current.max() <= 18 and -18 <= current.min() < -12, (current.max(), current.min())
    assert np.abs(out).max() < 350


for example in sys.argv[2:]:
    if example in SUPPLIES:
        check_supply(example)
    else:
        {"charger": check_charger, "inverter": check_inverter}[example]()
