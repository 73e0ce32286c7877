"""Runs the testbench of each scenario of the files given, in ngspice, which checks its `expect`s.

It takes the run that the simulator finds worst for most of them; with --all, every run.
"""

import sys
from collections import Counter

import ngspice
from simulation import metrics

files = [argument for argument in sys.argv[1:] if argument != "--all"]
for file in files:
    scenarios = metrics(file)["scenarios"]
    assert scenarios, file
    for scenario in scenarios:
        ((worst, _),) = Counter(each["run"] for each in scenario["expectations"]).most_common(1)
        flags = [f"--scenario={scenario['name']}"]
        if "--all" not in sys.argv:
            flags.append(f"--run={worst}")
        print(file, *flags, flush=True)
        ngspice.run_testbench(file, *flags)
