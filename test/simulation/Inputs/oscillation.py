import json
import sys
from pathlib import Path

from simulation import metrics, near

crude = json.loads(Path(sys.argv[1]).read_text())
full = metrics(sys.argv[2], "--scenario=line_step")
(oscillating,), (calm,) = (each["scenarios"][0]["runs"] for each in (crude, full))

near("ripple with vC = vo", oscillating["events"][0]["ripple"], 120e-3, 120e-3 / 5)
near("ripple with the full estimate", calm["events"][0]["ripple"], 54e-3, 54e-3 / 5)
near("frequency", oscillating["incidents"]["oscillation"]["frequency"], 250e3, 1e3)
assert not calm["incidents"]

# In a steady state at 60 V, with a load of 3 Ohm.
for file, unstable in [(sys.argv[1].replace(".json", ".mpc"), True), (sys.argv[2], False)]:
    (run,) = metrics(file, "--scenario=load_pulse", "--run=5")["scenarios"][0]["runs"]
    assert (run["spectral_radius"] > 1) == unstable
assert crude["stability"]["verdict"] == "unstable"
# The first five corners have the nominal parts.
for result, unstable in [(crude, True), (full, False)]:
    radii = [corner["spectral_radius"] for corner in result["stability"]["corners"][:5]]
    assert (max(radii) > 1) == unstable
