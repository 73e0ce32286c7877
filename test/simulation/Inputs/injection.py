"""Sines injected in ngspice, into the generated circuit, against the frequency responses."""

import sys
from pathlib import Path

import ngspice
import numpy as np
from simulation import metrics, near

released, examples, source = map(Path, sys.argv[1:])
UNITS = dict(L="H", C="F", esr="Ohm", dcr="Ohm", load="Ohm", io="A", vin="V")


def curve_at(response, corner, frequency):
    (curve,) = (curve for curve in response["curves"] if curve["corner"] == corner)
    gain, phase = (
        np.interp(np.log(frequency), np.log(curve["frequency"]), curve[key])
        for key in ("gain_db", "phase_degrees")
    )
    return 10 ** (gain / 20) * np.exp(1j * np.radians(phase))


def compare(what, frequency, ours, theirs):
    near(f"{what} at {frequency:g} Hz, dB", 20 * np.log10(abs(ours / theirs)), 0, 1)
    near(f"{what} at {frequency:g} Hz, degrees", np.angle(ours / theirs, deg=True), 0, 5)


def sines(amplitude, frequencies):
    return " + ".join(f"{amplitude} * sin(2 * pi * {f}Hz * time)" for f in frequencies)


def injected(text, values, window, tones, flags):
    """The spectra of one run. Each of `tones` has an amplitude and multiples of 1 / `window` of its
    own. The first window lets the loop settle."""
    given = {name: f"{value}{UNITS[name]}" for name, value in (dict(io=0, vin=0) | values).items()}
    waves = {
        name: sines(size, [round(k / window) for k in ks]) for name, (size, ks) in tones.items()
    }
    for name in waves.keys() - {"vo"}:
        given[name] += " + " + waves[name]
    source.write_text(
        f"{text}scenario injected {{ duration {2 * window}s;\n"
        f"  start {', '.join(f'{name} = {value}' for name, value in given.items())};\n"
        f"  noise vo = {waves.get('vo', '0V')};\n}}\n"
    )
    probes = ["vo", "vo_noise", "io", "vin"]
    time, *columns = ngspice.testbench_waves(probes, str(source), *flags).T
    even = np.linspace(window, 2 * window, 1 << 17, endpoint=False)
    return {
        name: np.fft.rfft(np.interp(even, time, column))
        for name, column in zip(probes, columns, strict=True)
    }


def analysed(text, *flags):
    """The corners, and the responses to what is injected at vo, io and vin."""
    source.write_text(text)
    result = metrics(source, *flags)
    responses = result.get("baseline", result)["responses"]
    loop, impedance, rejection = responses["loops"][0], *responses["disturbances"]
    assert (loop["at"], loop["signal"]) == ("sensor", "vo")
    assert (impedance["kind"], rejection["kind"]) == ("output_impedance", "supply_rejection")
    return result["stability"]["corners"], dict(vo=loop, io=impedance, vin=rejection)


def check(responses, corner, spectra, window, tones, highest=np.inf):
    for name, (_, multiples) in tones.items():
        for k in (k for k in multiples if k / window <= highest):
            vo = spectra["vo"][k]
            measured = (
                -vo / (vo + spectra["vo_noise"][k]) if name == "vo" else vo / spectra[name][k]
            )
            compare(name, k / window, curve_at(responses[name], corner, k / window), measured)


def without_scenarios(path):
    return path.read_text().split("\nscenario ")[0] + "\n"


held = without_scenarios(examples / "buck.mpc")
unheld = held.replace("circuit {", "circuit { hold none;")
WINDOW, TONES = 200e-6, dict(vo=("1mV", [3, 8, 14, 23]), io=("50mA", [2, 7, 19]))

# Past the crossover the lag of the circuit tells, which with a hold only --delay brings in.
spectra = injected(held, {}, WINDOW, TONES, [])
check(analysed(held, "--delay=150ns")[1], 0, spectra, WINDOW, TONES)
corners, responses = analysed(held)
check(responses, 0, spectra, WINDOW, TONES, responses["vo"]["nominal"]["crossover"])

# At the nominal supply its feedforward cancels all but the rounding of the circuit's values.
corner, tones = responses["vin"]["peak_corner"], dict(vin=("0.5V", [2, 5, 13]))
check(
    responses, corner, injected(held, corners[corner]["values"], WINDOW, tones, []), WINDOW, tones
)

corners, responses = analysed(unheld)
check(responses, 0, injected(unheld, {}, WINDOW, TONES, []), WINDOW, TONES)
corner, tones = responses["vo"]["least"]["phase_margin_corner"], dict(vo=TONES["vo"])
spectra = injected(unheld, corners[corner]["values"], WINDOW, tones, [])
check(responses, corner, spectra, WINDOW, tones)

boost, flags = without_scenarios(released / "boost.mpc"), ["--baseline=type3"]
tones = dict(vo=("10mV", [3, 5, 12, 41]), io=("20mA", [2, 8, 29]), vin=("20mV", [4, 11]))
check(analysed(boost, *flags)[1], 0, injected(boost, {}, 2e-3, tones, flags), 2e-3, tones)
