import sys

from simulation import metrics, output_of

# The size of each target, in volts.
TARGETS = {
    "buck": 5,
    "lossy_buck": 3.3,
    "two_inductor_buck": 1.8,
    "point_of_load": 1,
    "boost": 24,
    "buck_boost": 12,
    "sepic": 12,
    "charger": 8.4,
    "inverter": 325,
}

for name, target in TARGETS.items():
    file = f"{sys.argv[1]}/{name}.mpc"
    assert "start off" in open(file).read(), name
    output_of(file, "-Werror", "--emit=spice")
    result = metrics(file, "-Werror")
    assert result["passed"] and all(each["expectations"] for each in result["scenarios"]), name
    for corner in result["stability"]["corners"]:
        assert corner["spectral_radius"] < 1 and not corner["limited"], (name, corner)
        assert abs(corner["mean_errors"]["vo"]) < 0.01 * target, (name, corner)
