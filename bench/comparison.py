"""The examples beside the classical controllers and the physical limit: docs/comparison.md."""

import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from common import Options, table

# Each with its load step, the current whose ripple is shown, and its switching frequency.
CONVERTERS = [
    ("buck", "load_pulse", "iL", 500e3),
    ("fast_buck", "load_pulse", "iL", 500e3),
    ("point_of_load", "load_pulse", "iL", 1e6),
    ("boost", "load_step", "iL", 400e3),
    ("buck_boost", "load_step", "iL", 400e3),
]
CONTROLLERS = {"design": "**empcc**", "baseline": "type III", "current_mode": "current mode"}
# Those of the usual error amplifier, with no soft start and no limit.
TEXTBOOK_PARTS = {"baseline": "(1, 0, 3)", "current_mode": "(1, 0, 2)"}
# The amplitude in volts on every pin, and its frequency as a multiple of the switching frequency.
RIPPLE, RIPPLE_FREQUENCY = 10e-3, 2.26


def output(options: Options, *arguments: object) -> Any:
    command = [str(options.empcc), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout)


def with_ripple_scenarios(text: str, step: str, current: str, frequency: float) -> str:
    """The program with its scenario `step` alone, and two that rest: quiet, and with ripple."""
    head, *scenarios = re.split(r"^(?=scenario )", text, flags=re.MULTILINE)
    wave = f"{RIPPLE}V * sin(2 * pi * {RIPPLE_FREQUENCY * frequency}Hz * time)"
    pins = re.findall(r"sense (\w+) gain (\S+?)[ ;]", head)
    noise = "".join(f"noise {name} = {wave} / ({gain}); " for name, gain in pins)
    body = f"duration {300 / frequency}s; expect max({current}) <= 1kA, min({current}) >= -1kA;"
    kept = next(each for each in scenarios if each.startswith(f"scenario {step} "))
    return f"{head}{kept}\nscenario quiet {{ {body} }}\nscenario rippled {{ {body} {noise}}}\n"


def swing(runs: dict[str, Any]) -> float:
    highest, lowest = (float(each["worst"]) for each in runs["expectations"])
    return highest - lowest


def shown(value: float | None, factor: float = 1) -> str:
    return "–" if value is None else f"{float(f'{value * factor:.3g}'):g}"


def rows_of(
    options: Options, name: str, step: str, current: str, frequency: float
) -> list[list[str]]:
    example = options.root / "examples" / f"{name}.mpc"
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, example.name)
        source.write_text(with_ripple_scenarios(example.read_text(), step, current, frequency))
        metrics = output(options, source, "--emit=metrics", "--baseline")
    stats = output(options, example, "--emit=stats")
    parts = TEXTBOOK_PARTS | {
        "design": ", ".join(str(stats[kind]) for kind in ("opamps", "comparators", "resistors"))
    }
    stepped, *resting = metrics["scenarios"]
    rows: list[list[str]] = []
    for key, label in CONTROLLERS.items():
        worst = stepped["worst_moment"][key]
        responses = metrics.get(key, metrics)["responses"]
        at_sensor, at_input = responses["loops"]
        ripples = [swing(scenario.get(key, scenario)) for scenario in resting]
        rows.append(
            [
                "" if rows else f"`{name}`",
                label + ("" if metrics.get(key, {}).get("suits_all_corners", True) else " †"),
                shown(worst["undershoot_percent"]),
                shown(worst["overshoot_percent"]),
                shown(worst["settling_time"], 1e6),
                shown(at_sensor["nominal"]["crossover"], 1e-3),
                " / ".join(
                    shown(loop["least"]["phase_margin_degrees"]) for loop in (at_sensor, at_input)
                ),
                shown(responses["gain_margin_db"]),
                " → ".join(f"{ripple:.1f}" for ripple in ripples),
                parts[key],
            ]
        )
    limit = stepped["worst_moment"]["limit"]
    about = "" if all(each["global"] for each in stepped["least_deviations"]) else "≈ "
    peaks = [
        about + shown(limit[figure]) if figure in limit else ""
        for figure in ("undershoot_percent", "overshoot_percent")
    ]
    return [*rows, ["", "physical limit", *peaks, *[""] * 6]]


def run(options: Options) -> None:
    converters = CONVERTERS[:1] if options.quick else CONVERTERS
    table(
        [
            "Example",
            "Controller",
            "Under, %",
            "Over, %",
            "Settling, µs",
            "Crossover, kHz",
            "Phase margin, °",
            "Gain margin, dB",
            "Ripple, A",
            "Parts",
        ],
        [row for converter in converters for row in rows_of(options, *converter)],
    )
