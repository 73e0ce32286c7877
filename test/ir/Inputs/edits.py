"""edits.py CASES IR: makes each edit of CASES to the valid IR, and expects its error.

A case is a line `PATTERN => REPLACEMENT => MESSAGE`. The first match of the pattern is replaced.
"""

import re
import subprocess
import sys
from pathlib import Path


def read(text):
    command = ["empcc", "-", "--passes=", "--emit=ir"]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=False)


valid = Path(sys.argv[2]).read_text()
assert read(valid).returncode == 0, read(valid).stderr
faults = []
for case in Path(sys.argv[1]).read_text().strip().splitlines():
    pattern, replacement, message = (part.strip() for part in case.split("=>"))
    done = read(re.sub(pattern, replacement, valid, count=1))
    if done.returncode != 1 or not re.search(f"error: .*{re.escape(message)}", done.stderr):
        faults.append(f"{case}\n    {done.stderr.partition(chr(10))[0]}")
sys.exit("\n".join(faults) or None)
