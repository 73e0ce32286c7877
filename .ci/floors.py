"""floors.py FILE...: reports each include that points up a floor. Paths are from the root."""

import re
import sys
from pathlib import Path

# The folders that each floor stands on. It may include those, and whatever they may.
BELOW = {
    "math": [],
    "ir": ["math"],
    "control": ["ir"],
    "frontend": ["control"],
    "analysis": ["control"],
    "simulation": ["analysis"],
    "passes": ["simulation"],
    "backends": ["passes"],
    "driver": ["frontend", "backends"],
    "tools": ["driver"],
}
NOT_FLOORS = {"test", "bench"}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">/]*)/')


def visible_from(floor: str) -> set[str]:
    return {floor}.union(*map(visible_from, BELOW[floor]))


def faults(path: Path) -> list[str]:
    floor = path.parts[0]
    if floor in NOT_FLOORS:
        return []
    if floor not in BELOW:
        return [f"{path}: error: '{floor}' is not a floor; add it to .ci/floors.py"]
    hidden = {*BELOW, *NOT_FLOORS, ".."} - visible_from(floor)
    return [
        f"{path}:{number}: error: {floor}/ may not include from {found[1]}/"
        for number, line in enumerate(path.read_text().splitlines(), 1)
        if (found := INCLUDE.match(line)) and found[1] in hidden
    ]


if __name__ == "__main__":
    sys.exit("\n".join(fault for name in sys.argv[1:] for fault in faults(Path(name))) or 0)
