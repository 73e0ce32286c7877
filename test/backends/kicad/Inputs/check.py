"""check.py FOLDER FILE FLAGS...: exports a project, and has KiCad judge it.

KiCad must find no violation, its netlist must be the circuit IR pin for pin, with a complete board
around it, and nothing may overlap in its plots.
"""

import csv
import math
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import kicad_files
from drawing import check_drawing

folder, *source = sys.argv[1:]
project, results = Path(folder) / "project", Path(folder) / "kicad"
shutil.rmtree(folder, ignore_errors=True)


def empcc(*flags):
    return subprocess.check_output(["empcc", *flags], text=True)


Path(folder).mkdir(parents=True)
empcc(*source, "--emit=kicad", "-o", project)
ir = empcc(*source, "--emit=ir")
ports, parts, components = kicad_files.read_circuit(ir)
outer = kicad_files.outer_nets(ir) or [net for _, net, _ in ports]
name = next(project.glob("*.kicad_pro")).stem
tool = Path(kicad_files.__file__).with_name("kicad-check")
status = subprocess.run([tool, project / f"{name}.kicad_sch", results]).returncode
assert status != 1, (results / f"{name}.erc").read_text()
assert status == 0, "KiCad did not run"

netlist = kicad_files.read(results / f"{name}.net")
packages = {part.value("ref"): part for part in netlist.one("components").all("comp")}
net_of = {
    (node.value("ref"), node.value("pin")): net.value("name")
    for net in netlist.one("nets").all("net")
    for node in net.all("node")
}
sizes = Counter(net_of.values())
units = kicad_files.placed_units(project)
supplies = {float(volts): net for kind, net, volts in ports if kind == "supply"}
rails = {"GND", *(net.upper() for net in supplies.values())}

# Every pin of the IR's components, with its net there.
expected = {}
actives = {}
for role, component in components.items():
    reference, unit, *_ = units[role]
    value = packages[reference].value("value")
    if component.kind in ("resistor", "capacitor", "inductor"):
        assert reference[0] == {"resistor": "R", "capacitor": "C", "inductor": "L"}[component.kind]
        assert math.isclose(kicad_files.quantity(value), float(component.value)), role
        pins = {"a": "1", "b": "2"}
    else:
        assert value == component.value
        actives[reference] = parts[value]
        pins = parts[value].units[unit - 1]
    for terminal, net in component.nets.items():
        assert expected.setdefault((reference, pins[terminal]), net) == net
assert len({units[role][:2] for role in components}) == len(components) > 0

pairs = {(net, net_of[pin]) for pin, net in expected.items()}
assert len(pairs) == len(dict(pairs)), "a net of the IR is in pieces"
assert len(pairs) == len({theirs for _, theirs in pairs}), "nets of the IR are shorted"
assert all(
    theirs.lower() == net or theirs.startswith(("Net-(", "unconnected-(")) for net, theirs in pairs
)
used = set(expected.values())

# Packages are full but for the last of each part, powered, and their spare units tied off.
decoupling = Counter()
for reference, part in actives.items():
    supply = supplies.get(float(part.entries.get("own_supply", 0)), "vdd").upper()
    for role, pin in part.pins:
        if role == "nc":
            assert sizes[net_of.get((reference, pin))] <= 1
        elif role in part.units[0]:
            assert net_of[reference, pin] == net_of[reference, part.units[0][role]]
        else:
            assert net_of[reference, pin] == (supply if role in ("vdd", "high") else "GND")
        decoupling[supply] += role == "vdd"
    for unit in part.units:
        if all((reference, pin) in expected for pin in unit.values()):
            continue
        nets = {terminal: net_of[reference, pin] for terminal, pin in unit.items()}
        out = nets.pop("out")
        if part.kind == "opamp":
            assert nets.pop("inn") == out and sizes[out] == 2
        else:
            assert out == "GND" if part.kind == "switch" else sizes[out] == 1
        assert set(nets.values()) <= rails
        assert part.kind != "comparator" or nets["inp"] != nets["inn"]
for part_name, number in Counter(c.value for c in components.values() if c.value in parts).items():
    part = parts[part_name]
    assert sum(p is part for p in actives.values()) == math.ceil(number / len(part.units))

# All else is decoupling, and connectors that carry just the ports.
on_connectors = set()
for reference in packages.keys() - {reference for reference, _ in expected}:
    nets = {net for (owner, _), net in net_of.items() if owner == reference}
    if reference.startswith("J"):
        on_connectors |= {net.lower() for net in nets if sizes[net] > 1}
    else:
        assert reference.startswith("C") and len(nets) == 2 and "GND" in nets and nets <= rails
        decoupling[(nets - {"GND"}).pop()] -= 1
assert on_connectors == {"gnd", *supplies.values()} | (set(outer) & used)
assert set(decoupling.values()) == {-1}, "a capacitor for each supply pin, and one for each supply"

# The footprints exist and have these pads, and the bill of materials lists the same parts.
listed = {}
for row in csv.DictReader(empcc(*source, "--emit=bom").splitlines()):
    references = row["References"].split()
    assert len(references) == int(row["Quantity"]) and not listed.keys() & references
    listed |= dict.fromkeys(references, (row["Value"], row["Footprint"]))
    if not row["Footprint"]:
        assert "; min. " in row["Description"], "only a part to be chosen by ratings has none"
        continue
    library, footprint = row["Footprint"].split(":")
    pads = kicad_files.read(f"/usr/share/kicad/footprints/{library}.pretty/{footprint}.kicad_mod")
    pins = {pin for owner, pin in net_of if owner == references[0]}
    assert pins <= {pad[1] for pad in pads.all("pad")}
assert listed == {
    reference: (part.value("value"), part.value("footprint") if part.all("footprint") else "")
    for reference, part in packages.items()
}

check_drawing(project, results)
print(f"{len(kicad_files.sheets(project))} sheets, {len(components)} components")
