"""Has KiCad plot the buck and a power stage, and crops them to the two schematics here.

Run it from the project's folder, after a build.
"""

import re
import subprocess
import tempfile
from pathlib import Path

MARGIN_MM = 1.5
PIXELS_PER_MM = 5


def plotted(source: str, sheet: str, plot: str) -> tuple[str, str]:
    """The texts of one sheet of the source's project, and of its plot."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["build/bin/empcc", source, "-o", f"{folder}/"], check=True)
        root = next(Path(folder).glob("*.kicad_pro")).with_suffix(".kicad_sch")
        subprocess.run(["test/support/kicad-check", root, folder], check=True)
        return Path(folder, sheet).read_text(), Path(folder, plot).read_text()


def cropped(sheet: str, plot: str) -> str:
    """The plot, cut to the sheet's frames."""
    corners = re.findall(r"^  \(polyline \(pts \(xy (\S+) (\S+)\)", sheet, re.M)
    xs, ys = ([float(corner[axis]) for corner in corners] for axis in (0, 1))
    left, top = min(xs) - MARGIN_MM, min(ys) - MARGIN_MM
    width, height = max(xs) + MARGIN_MM - left, max(ys) + MARGIN_MM - top

    head = r'(width="([\d.]+)cm".*?viewBox="\S+ \S+ (\S+) \S+">)'
    size, centimetres, units = re.findall(head, plot)[0]
    x, y, across, down = (
        round(length * float(units) / (10 * float(centimetres)))
        for length in (left, top, width, height)
    )
    plot = plot.replace(
        size,
        f'width="{width * PIXELS_PER_MM:.0f}" height="{height * PIXELS_PER_MM:.0f}" '
        f'viewBox="{x} {y} {across} {down}">'
        f'<rect x="{x}" y="{y}" width="{across}" height="{down}" fill="white"/>',
    )
    # Hidden text and the date go, and the strokes of each word become one path.
    plot = re.sub(r"<(text|title|desc)\b.*?</\1>", "", plot, flags=re.S)
    return re.sub(r'"\s*/>\s*<path d="', " ", re.sub(r"\s+", " ", plot)) + "\n"


for name, *place in [
    ("buck", "examples/fast_buck.mpc", "buck.kicad_sch", "buck.svg"),
    ("stage", "examples/boards/buck_board.mpc", "board-stage.kicad_sch", "board-Power stage.svg"),
]:
    Path(__file__).with_name(f"{name}-schematic.svg").write_text(cropped(*plotted(*place)))
