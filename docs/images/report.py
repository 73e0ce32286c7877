"""Makes report.png: python docs/images/report.py build/bin/empcc"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

HERE = Path(__file__).resolve().parent
# Leaves the tiles, the close-ups of the load step, and the frequency responses at the sensor.
EXCERPT = """() => {
  const all = query => [...document.querySelectorAll(query)];
  const closeUps = document.createElement("div");
  closeUps.className = "pair";
  closeUps.append(...all("#scenarios figure"));
  const [loop, , paths] = all("#responses .pair");
  document.querySelector("main").replaceChildren(all(".tiles")[0], all("#scenarios .legend")[0],
      closeUps, all("#responses .legend")[0], loop, paths);
}"""


def main(empcc: str) -> None:
    source = HERE.parents[1] / "examples/fast_buck.mpc"
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report = Path(folder, "report.html")
        subprocess.run([empcc, str(source), "--scenario=load_pulse", "-o", str(report)], check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": 600})
        page.goto(report.as_uri())
        page.evaluate(EXCERPT)
        page.screenshot(path=HERE / "report.png", full_page=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
