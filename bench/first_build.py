"""The first build of this tree beside that of the first release, and a rebuild after an edit."""

import resource
import subprocess
import tempfile
import time
from pathlib import Path

from common import Options, table

FIRST_RELEASE = "fdbf54c"
EDITED = "passes/policy/Merge.cpp"


def measured(script: str, folder: str) -> list[str]:
    """CPU and wall seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    start = time.perf_counter()
    subprocess.run(["bash", "-ec", script], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return [f"{cpu:.0f}", f"{time.perf_counter() - start:.0f}"]


def run(options: Options) -> None:
    if options.quick:
        print("Not run with --quick: it takes some minutes.")
        return
    build = "ninja -C build -j $(nproc) empcc"
    rows = []
    for commit in (FIRST_RELEASE, "HEAD"):
        with tempfile.TemporaryDirectory() as folder:
            tree = subprocess.check_output(["git", "-C", options.root, "archive", commit])
            subprocess.run(["tar", "x"], input=tree, cwd=folder, check=True)
            sources = [p for p in Path(folder).rglob("*") if p.suffix in (".h", ".cpp")]
            lines = sum(p.read_text().count("\n") for p in sources if "test" not in p.parts)
            first = measured(f"cmake -B build -G Ninja; {build}", folder)
            again = measured(f"echo '// Edited.' >>{EDITED}; {build}", folder)
            rows.append([commit, f"{lines:,}", *first, again[1]])
    table(["tree", "lines of C++", "CPU seconds", "seconds", "seconds after an edit"], rows)
