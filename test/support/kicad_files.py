"""Reads KiCad's S-expressions, and the circuit of printed IR."""

import re
from dataclasses import dataclass
from pathlib import Path


class Node(list):
    """`(head item ...)`, with strings unquoted."""

    def all(self, head):
        return [item for item in self if isinstance(item, Node) and item[0] == head]

    def one(self, head):
        return self.all(head)[0]

    def value(self, head):
        return self.one(head)[1]

    def point(self, head="at"):
        return tuple(float(number) for number in self.one(head)[1:3])

    def fields(self):
        return {field[1]: field[2] for field in self.all("property")}

    def below(self, head):
        """All such nodes, at any depth."""
        for item in self:
            if isinstance(item, Node):
                yield from [item] if item[0] == head else item.below(head)


def parse(text):
    stack = [Node()]
    for token in re.findall(r'"(?:[^"\\]|\\.)*"|[()]|[^\s()]+', text):
        if token == "(":
            stack.append(Node())
        elif token == ")":
            done = stack.pop()
            stack[-1].append(done)
        else:
            stack[-1].append(re.sub(r"\\(.)", r"\1", token[1:-1]) if token[0] == '"' else token)
    assert len(stack) == 1, "unbalanced parentheses"
    return stack[0][0]


def read(path):
    return parse(Path(path).read_text())


def sheets(folder):
    return {path.name: read(path) for path in sorted(Path(folder).glob("*.kicad_sch"))}


def placed_units(folder):
    """For each Role field: the reference, the unit from 1, the sheet's file and the UUID."""
    return {
        symbol.fields()["Role"]: (
            symbol.fields()["Reference"],
            int(symbol.value("unit")),
            name,
            symbol.value("uuid"),
        )
        for name, sheet in sheets(folder).items()
        for symbol in sheet.all("symbol")
        if not symbol.fields()["Reference"].startswith("#")
    }


@dataclass
class Part:
    kind: str
    entries: dict
    units: list  # of {terminal: pin}
    pins: list  # of (role, pin)


@dataclass
class Component:
    kind: str
    value: str  # or the name of its part
    nets: dict  # by terminal


def read_parts(text):
    """The parts of printed IR, or of .mpc text."""
    parts = {}
    for name, kind, body in re.findall(r"^ *part (\w+): (\w+) \{(.*?)^ *\}", text, re.M | re.S):
        body = re.sub(r",\n", ",", body)
        units, pins = (
            [
                re.findall(r'(\w+) = "?(\w+)', line)
                for line in re.findall(rf"^ *{word} (.*)", body, re.M)
            ]
            for word in ("unit", "pins")
        )
        body = re.sub(r"^ *(unit|pins) .*", "", body, flags=re.M)
        entries = {k: a or b for k, a, b in re.findall(r'(\w+) = (?:"(.*?)"|([^\s;]+))', body)}
        parts[name] = Part(kind, entries, [dict(unit) for unit in units], sum(pins, []))
    return parts


def read_circuit(text):
    """The ports as (kind, net, what it carries), the parts, and components by "block.name"."""
    text = text[text.index("\ncircuit {") :]
    ports = re.findall(r"^  port (\w+) (\w+)(?: = (.*))?$", text, re.M)
    components = {}
    for block, body in re.findall(r'^ +\w+ (\w+) ".*".* \{\n((?:.*\)\n)*)', text, re.M):
        for kind, name, value, nets in re.findall(r"(\w+) (\w+) (\S+).*\((.*)\)", body):
            nets = dict(re.findall(r"(\w+) = (\w+)", nets))
            components[f"{block}.{name}"] = Component(kind, value, nets)
    return ports, read_parts(text), components


def outer_nets(text):
    """The nets that leave a board with a stage, but for its supplies; or None without one."""
    stage = text.partition("\n  stage {\n")[2]
    return re.findall(r"^    (?:supply|load|enable|good) (\w+)", stage, re.M) if stage else None


def quantity(text):
    """The number that "10.2k" or "470pF" stands for."""
    number, prefix = re.fullmatch(r"([\d.]+)([pnumkM]?)[FHR]?", text).groups()
    scales = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "M": 1e6}
    return float(number) * scales[prefix]
