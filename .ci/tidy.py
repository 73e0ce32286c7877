"""tidy.py BUILD FILE...: runs clang-tidy on every file.

Most of its time goes to the library headers, so files are checked in the units that the build
compiles. A file that the build does not know gets the flags of the driver.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
INCLUDED_SOURCE = re.compile(r'^#include "(.*\.cpp)"', re.M)
# Clang cannot read the headers that GCC has precompiled.
PRECOMPILED = re.compile(r" -Winvalid-pch| -include (\S|\\ )*cmake_pch\.hxx")


def tidy_command(build: Path) -> list[str]:
    """Clang 14 rejects LLVM 14's JSON.h as C++20: `Array` uses its vector before `Value` is
    complete. In the copy that shadows it, those members have no bodies.
    """
    header = Path("/usr/lib/llvm-14/include/llvm/Support/JSON.h").read_text()
    shadow = build / "tidy/llvm/Support/JSON.h"
    shadow.parent.mkdir(parents=True, exist_ok=True)
    array = header[header.index("class Array {") : header.index("class Value {")]
    shadow.write_text(header.replace(array, re.sub(r"\{\s+(return )?(L\.)?V\b[^}]*\}", ";", array)))
    return [
        "clang-tidy-14",
        "--quiet",
        f"--config-file={ROOT / '.clang-tidy'}",
        f"--extra-arg-before=-isystem{build / 'tidy'}",
    ]


def units_of(files: set[Path], build: Path) -> dict[Path, list[str]]:
    """The units that hold the files, each with its flags."""
    units = {}
    left = set(files)
    general: list[str] = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        unit = Path(entry["file"]).resolve()
        if not unit.exists():
            continue
        words = shlex.split(PRECOMPILED.sub("", entry["command"]))
        flags = words[1 : words.index("-o")]
        held = {unit, *(ROOT / name for name in INCLUDED_SOURCE.findall(unit.read_text()))}
        if held & files:
            units[unit] = flags
        if unit.parent == build / "driver":
            general = flags
        left -= held
    return units | dict.fromkeys(sorted(left), general)


def findings(tidy: list[str], unit: Path, flags: list[str]) -> str:
    """Empty if the unit is clean."""
    command = [*tidy, str(unit), "--", *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return "" if done.returncode == 0 else done.stdout or f"{unit}: {done.stderr}"


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    tidy = tidy_command(build)
    units = units_of({Path(name).resolve() for name in sys.argv[2:]}, build)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        report = "".join(pool.map(lambda unit: findings(tidy, unit, units[unit]), units))
    print(report, end="")
    return 1 if report else 0


if __name__ == "__main__":
    sys.exit(main())
