"""Runs the front end alone on `.mpc` text."""

import json
import re
import subprocess
from types import SimpleNamespace

import numpy as np


def run(source, *arguments):
    data = source if isinstance(source, bytes) else source.encode()
    return subprocess.run(["empcc", "-", *arguments], input=data, capture_output=True, check=False)


def output_of(source, *arguments):
    done = run(source, *arguments)
    assert done.returncode == 0, f"{source}\n{done.stderr.decode()}"
    return done.stdout.decode()


def problem_ir(source, *arguments):
    return output_of(source, "--passes=", "--emit=ir", *arguments)


def mpqp(source, *arguments):
    return json.loads(output_of(source, "--emit=mpqp", *arguments))


def affine(text, names):
    """The row over [names; 1] of an affine form in IR text."""
    row = np.zeros(len(names) + 1)
    for term in re.sub(r" ([+-]) ", r"\t\1", text.replace('"', "")).split("\t"):
        sign = -1 if term[0] == "-" else 1
        term = term.lstrip("+-")
        number, _, name = ("1", "", term) if term in names else term.partition(" ")
        row[names.index(name) if name else -1] = sign * float(number)
    return row


def model(ir, names):
    """The rows of next(x) and the outputs, the states at rest, and the inputs at rest."""
    *rows, rest = re.search(r"model \{\n(.*?)\n *\}", ir, re.S)[1].splitlines()
    states, inputs = (np.array(json.loads(part)) for part in re.findall(r"\[.*?\]", rest))
    return np.array([affine(row.split(" = ")[1], names) for row in rows]), states, inputs


def formulas(ir, parameters=None, time=0):
    """The value of each `%n`, for nominal parameters but those given."""
    given = {n: float(x) for n, x in re.findall(r"parameter (\S+) = (\S+) \+-", ir)}
    given |= parameters or {}
    values = {}
    for name, op, rest in re.findall(r"^ *(%\d+) = (\w+) ?(.*)", ir, re.M):
        if op in ("number", "parameter", "time"):
            values[name] = time if op == "time" else float(given.get(rest, rest))
        else:
            values[name] = getattr(np, op)(*(values[operand] for operand in rest.split(", ")))
    return values


def formula_rows(text, values):
    return [[values[n] for n in row.split(", ")] for row in re.findall(r"= \[(%.*)\]", text)]


def modes(ir, parameters=None):
    """For each position of the switches, the rows of the states and then of the outputs."""
    values = formulas(ir, parameters)
    return np.array([formula_rows(m, values) for m in re.findall(r"mode \{(.*?)\}", ir, re.S)])


def recursion(ir):
    """A board's recursion. Its rows are over [sensors; cells; held controls; 1]."""
    board = ir[ir.index("\n  board") :].replace('"', "")
    text = board[board.index("recursion {") :]
    sensors, cells = re.findall(r"sense (\S+)", board), re.findall(r"cell (\S+)", text)
    names = [*sensors, *cells, *(f"prev({u})" for u in re.findall(r"drive (\S+)", board))]

    def rows(word):
        found = [affine(row, names) for row in re.findall(rf"^ *{word} \S+ = (.*)", text, re.M)]
        return np.reshape(found, (-1, len(names) + 1))

    return SimpleNamespace(
        sensors=sensors,
        cells=cells,
        parameters=rows("parameter"),
        next=rows("next"),
        initial=rows("initial"),
    )
