"""compile_blocks.py ROOT FOLDER: compiles the manual's examples, and follows its links."""

import re
import subprocess
import sys
from pathlib import Path

root, folder = Path(sys.argv[1]), Path(sys.argv[2])
folder.mkdir(exist_ok=True)
pages = [root / "README.md", *sorted(root.glob("docs/*.md"))]
compiled = 0
for page in pages:
    text = page.read_text()
    # The tutorial builds one file, block by block, and its commands run on that file as it stands.
    grows = page.name == "tutorial.md"
    program = ""
    for kind, block in re.findall(r"^```(mpc|ir|json|diff|sh)\n(.*?)^```", text, re.M | re.S):
        if kind == "sh" and grows:
            (folder / "supply.mpc").write_text(program)
            subprocess.run(["bash", "-ec", block], cwd=folder, check=True, stdout=subprocess.PIPE)
        if kind == "diff" and grows:
            before, after = (
                "".join(line[1:] for line in block.splitlines(True) if line[0] != sign)
                for sign in "+-"
            )
            assert program.count(before) == 1, block
            program = program.replace(before, after)
        if kind in ("sh", "diff"):
            continue
        program = program + block if grows and kind == "mpc" else block
        if not re.search(r'^controller |^empcc-ir |^\{"H"', program, re.M):
            continue
        path = folder / f"{page.stem}.{kind}"
        path.write_text(program)
        done = subprocess.run(["empcc", path], capture_output=True, text=True, check=False)
        assert done.returncode == 0, f"{page.name}:\n{program}\n{done.stderr}"
        compiled += 1

    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', re.sub(r"`[^`]*`", "", text)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), f"{page.name} links to {link}"
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in anchors, f"{page.name} links to {link}"
assert compiled >= 5

manual = "".join(page.read_text() for page in pages)
listed = subprocess.check_output(["empcc", "--help-all"], text=True)
missing = [name for name in re.findall(r"^  (-*[\w-]+)", listed, re.M) if name not in manual]
assert not missing, f"the manual does not mention {missing}"
