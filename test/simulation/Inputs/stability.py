import sys

import numpy as np
from buck_model import LAWS, PERIOD, Buck
from scipy.linalg import cholesky, expm
from simulation import metrics, near

stability = metrics(sys.argv[1], "--scenario=line_step")["stability"]
certificate = stability["certificate"]
assert certificate["holds"]
assert np.allclose(certificate["eigenvalues"], [[0.40666, 0.20512], [0.40666, -0.20512]], atol=1e-5)

A = np.array([[0.99781157, -0.24308046], [0.00797304, 0.99686097]])
BK = np.outer([12.1721685, 0.08752273], LAWS[0, :2])
root = cholesky(certificate["p"])


def norm(matrix):
    return np.linalg.norm(root @ matrix @ np.linalg.inv(root), 2)


near("e", certificate["margin"], 1 - norm(A + BK), 1e-5)
near("|B K|", certificate["feedback_norm"], norm(BK), 1e-5)
assert certificate["margin"] > 0

share = Buck.load / (Buck.load + Buck.esr)
Ac = share * np.array([[-Buck.esr / Buck.L, -1 / Buck.L], [1 / Buck.C, -1 / Buck.load / Buck.C]])


def shift(vin):
    return expm(Ac * PERIOD * (0.10006651 - 5.003 / (50 + vin)))


lower, upper = certificate["covers_alone"]["vin"]
for vin in np.linspace(-25, 25, 201):
    Z = shift(vin)
    contracts = norm(A + (1 + vin / 50) * Z @ BK) < 1
    if lower <= vin <= upper:
        assert contracts, vin
    # The triangle inequality proves no more than the norm itself.
    if norm(Z - np.eye(2)) + abs(vin) / 50 * norm(Z) < certificate["margin"] / norm(BK):
        assert lower <= vin <= upper, vin
assert lower < -10 and upper > 10
assert certificate["covers_alone"]["io"] == [-2, 15]

# Nominal, four corners of the disturbances, and those with 16 of the tolerances.
corners = stability["corners"]
assert len(corners) == 1 + 4 + 64
worst = corners[stability["worst_corner"]]
near(
    "largest", stability["spectral_radius"], max(each["spectral_radius"] for each in corners), 1e-5
)
# The highest gain that the tolerances allow, at 75 V, doubles the period.
unstable = [corner["values"] for corner in corners if corner["spectral_radius"] > 1]
assert stability["verdict"] == "unstable" and stability["unstable_corners"] == len(unstable) == 8
assert all((each["L"], each["esr"], each["vin"]) == (6.56e-6, 7.5e-3, 25) for each in unstable)
for corner in corners:
    near("radius", corner["spectral_radius"], Buck(**corner["values"]).spectral_radius(), 1e-4)
late = metrics(sys.argv[1], "--scenario=line_step", "--delay=500ns")["stability"]["corners"][0]
near("delayed radius", late["spectral_radius"], Buck(delay=500e-9).spectral_radius(), 1e-4)

(curves,) = (each for each in stability["estimator_errors"] if each["parameter"] == "load")
assert np.allclose([curves["values"][0], curves["values"][-1]], [0.333, 7.029])
for load, error in zip(curves["values"], curves["estimates"]["io"], strict=True):
    plant = Buck(load=load)
    near("error of io", error, plant.estimated_io(plant.steady()[:3]), 1e-4)
