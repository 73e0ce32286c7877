import numpy as np
from mpc_source import modes, output_of, problem_ir

random = np.random.default_rng(8)
NODES = 6
UNITS = dict(inductor="H", capacitor="F", resistor="Ohm")


def ends():
    return tuple(random.choice(NODES, 2, replace=False))


def draw():
    """A ring of resistors keeps every node tied, and each switch has a resistor behind it."""
    elements = [("resistor", n, (n + 1) % NODES) for n in range(NODES)]
    elements += [(kind, *ends()) for kind in ("inductor", "capacitor") * 2 + ("supply", "load")]
    for node, kind in enumerate(("d", "1 - d"), NODES):
        a, b = ends()
        elements += [(kind, a, node), ("resistor", node, b)]
    return [elements[i] for i in random.permutation(len(elements))]


def statement(k, kind, a, b):
    if kind in ("inductor", "capacitor"):
        return f"{kind} x{k}({a}, {b}) = p{k} * 1{UNITS[kind]} series r{k} * 1Ohm;"
    value = dict(resistor=f"p{k} * 1Ohm", supply=f"p{k} * 1V + u", load="w").get(kind)
    return f"{kind} ({a}, {b}) = {value};" if value else f"switch ({a}, {b}) = {kind};"


def analyse(elements, values, closed):
    """The unknowns are all node voltages and all currents; the columns [x; d; u; w; 1]."""
    stores = [k for k, e in enumerate(elements) if e[0] in ("inductor", "capacitor")]
    nodes = NODES + 2
    size = nodes + len(elements)
    left, right = np.zeros((size, size)), np.zeros((size, len(stores) + 4))
    for k, (kind, a, b) in enumerate(elements):
        row = nodes + k
        left[a, row], left[b, row] = 1, -1
        if kind in ("inductor", "load", "d" if not closed else "1 - d"):
            left[row, row] = 1
        else:
            left[row, a], left[row, b] = 1, -1
            left[row, row] = -dict(resistor=values[f"p{k}"], capacitor=values[f"r{k}"]).get(kind, 0)
        if k in stores:
            right[row, stores.index(k)] = 1
        right[row, -3:] = dict(supply=[1, 0, values[f"p{k}"]], load=[0, 1, 0]).get(kind, 0)
    left[0] = np.eye(size)[0]
    solved = np.linalg.solve(left, right)
    rates = []
    for k in stores:
        kind, a, b = elements[k]
        current = solved[nodes + k]
        drive = (
            current if kind == "capacitor" else solved[a] - solved[b] - values[f"r{k}"] * current
        )
        rates.append(drive / values[f"p{k}"])
    order = list(dict.fromkeys(n for _, *pair in elements for n in pair if n))
    return np.vstack([rates, solved[2] - solved[3], solved[order], solved[nodes:]])


for _ in range(12):
    elements = draw()
    names = [f"{letter}{k}" for k in range(len(elements)) for letter in "pr"]
    nominal, other = ({name: random.uniform(0.2, 5) for name in names} for _ in range(2))
    ranges = [
        f"x{k} in [-1{unit}, 1{unit}]"
        for k, (kind, *_) in enumerate(elements)
        if (unit := dict(inductor="A", capacitor="V").get(kind))
    ]
    source = f"""
      plant P({", ".join(f"{name} = {value}" for name, value in nominal.items())}) {{
        input d: pwm, u: V; disturbance w: A; output y = v(2, 3);
        netlist {{ {" ".join(statement(k, *e) for k, e in enumerate(elements))} }}
      }}
      controller c {{ plant P; sample 1s; horizon 1; target d = 0.5, u = 1V; minimize d^2 + u^2;
        constrain 0 <= d <= 1; domain w in [0, 1A], {", ".join(ranges)}; }}"""
    ir = problem_ir(source)
    assert output_of(ir, "--passes=", "--emit=ir") == ir
    wanted = [analyse(elements, other, closed) for closed in (False, True)]
    np.testing.assert_allclose(modes(ir, other), wanted, atol=1e-10, err_msg=source)
