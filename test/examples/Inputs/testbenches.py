"""Runs the testbench of each scenario of the files given, in ngspice, which checks its `expect`s.

It takes the run that the simulator finds worst for most of them.
"""

import sys
from collections import Counter

import ngspice
from simulation import metrics

for file in sys.argv[1:]:
    scenarios = metrics(file)["scenarios"]
    assert scenarios, file
    for scenario in scenarios:
        ((worst, _),) = Counter(each["run"] for each in scenario["expectations"]).most_common(1)
        flags = f"--scenario={scenario['name']}", f"--run={worst}"
        print(file, *flags, flush=True)
        ngspice.run_testbench(file, *flags)
