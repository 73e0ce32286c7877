import re
import sys
from pathlib import Path

import numpy as np
from mpc_source import modes, mpqp, problem_ir

released, inputs = map(Path, sys.argv[1:])
random = np.random.default_rng(1)


def declarations(ir):
    """Every parameter and signal of the problem, the plant and the board, in order."""
    words = "parameter|control|state|input|disturbance|output|sense|filter|drive"
    return re.findall(rf"^ *({words}) (\S+).*?( unit .*?)?( pwm)?(?: =.*)?$", ir, re.M)


def compare(drawn, written, same_names=True):
    irs = [problem_ir(source, "-I", str(inputs)) for source in (drawn, written)]
    assert "element inductor" in irs[0] and "element" not in irs[1]
    assert not same_names or declarations(irs[0]) == declarations(irs[1])
    qps = [mpqp(source, "-I", str(inputs)) for source in (drawn, written)]
    for key in ("H", "F", "f", "A", "b", "B", "lb", "ub"):
        a, b = (np.array(qp[key]) for qp in qps)
        np.testing.assert_allclose(a, b, rtol=1e-9, atol=1e-11 * abs(b).max(), err_msg=key)
    # The parameters are alive, also where a resistance vanishes.
    names = re.findall(r"^ *parameter (\w+) = \S+ \+-", irs[1], re.M)
    for vanishes in (False, True):
        values = {name: random.uniform(0.5, 2) for name in names}
        values |= {name: 0 for name in names if vanishes and name[:3] in ("esr", "dcr")}
        a, b = (modes(ir, values) for ir in irs)
        np.testing.assert_allclose(a[:, : b.shape[1]], b, rtol=1e-12, atol=1e-14)


for name in ("buck", "buck_electrolytic", "lossy_buck", "two_inductor_buck", "buck_boost", "sepic"):
    text = (released / f"{name}.mpc").read_text()
    if "import converters;" in text:
        compare(text, text.replace("import converters;", "import converter_equations;"))

# A load of constant power has a negative slope.
text = re.sub(r"load = [^,)]*", "load = -5Ohm", (released / "buck.mpc").read_text(), count=1)
compare(text, text.replace("import converters;", "import converter_equations;"))

# The released boost has its own plant, whose capacitor's state is the output.
text = (released / "boost.mpc").read_text()
compare("import converters;" + text[text.index("controller") :], text, same_names=False)

FILTERED = """
plant FilteredBuck(LF: H, CF: F, esrF: Ohm, L: H, C: F, esr: Ohm, load: Ohm, Vin: V,
                   dcrF: Ohm, dcr: Ohm) {
  state iF: A, vF: V, iL: A, vC: V;
  input d: pwm;
  disturbance io: A, vin: V;
  let bus = vF + esrF * (iF - d * iL);
  output vo = load * (vC + esr * (iL - io)) / (load + esr);
  der(iF) = (Vin + vin - dcrF * iF - bus) / LF;
  der(vF) = (iF - d * iL) / CF;
  der(iL) = (d * bus - dcr * iL - vo) / L;
  der(vC) = (iL - io - vo / load) / C;
}"""
CONTROLLER = """
controller c {
  plant FilteredBuck(LF = 2uH, CF = 20uF, esrF = 0.1Ohm, L = 8uH, C = 200uF, esr = 5mOhm,
                     load = 2Ohm, Vin = 24V, dcrF = 20mOhm, dcr = 10mOhm);
  sample 500kHz; horizon 4; target vo = 5V;
  minimize 30 * (vo - ref(vo))^2 + delta(d)^2 + 0.01 * (d - ref(d))^2;
  constrain 0 <= d <= 1;
  domain [iF; iL; io] in [-5A, 9A], vF in [15V, 30V], vC in [0, 6V], vin in [-5V, 5V];
}"""
compare("import converters;" + CONTROLLER, FILTERED + CONTROLLER, same_names=False)
