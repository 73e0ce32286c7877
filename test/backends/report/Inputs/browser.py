import json
import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

examples, reference, folder = map(Path, sys.argv[1:4])
folder.mkdir(exist_ok=True)
NEXT_FRAME = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
MOVE = """point => point.forEach((value, i) => {
  const slider = document.getElementById(`slider-${i}`);
  slider.value = value;
  slider.dispatchEvent(new Event("input", {bubbles: true}));
})"""
COLOUR = """([id, across, up]) => {
  const canvas = document.getElementById(id);
  const [x, y] = [canvas.width * (1 + across) / 2, canvas.height * (1 - up) / 2];
  return [...canvas.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3)];
}"""
faults = []


def output(*arguments):
    return subprocess.run(["empcc", *arguments], capture_output=True, text=True, check=True).stdout


def show(source, *options):
    path = folder / "report.html"
    output(source, *options, "-o", path)
    page.goto(path.resolve().as_uri())
    text = page.evaluate("document.querySelector('main').innerText")
    assert not re.search(r"\b(nan|NaN|undefined|inf|Infinity)\b", text), text
    assert page.locator("tbody:empty").count() == 0
    assert not re.search(r'd="[^"]*(nan|NaN|inf)', page.content())
    assert not faults, faults


def sections():
    return page.eval_on_selector_all("section", "all => all.map(section => section.id)")


def rows(table):
    return [row.split("\t") for row in table.locator("tbody").inner_text().strip("\n").split("\n")]


def move(point):
    page.evaluate(MOVE, list(point))
    page.evaluate(NEXT_FRAME)


def marked_values():
    return [float(page.get_attribute("#readout", f"data-{key}")) for key in ("before", "after")]


def check_law(name, span):
    """At reference points, for each output and after each pass in turn."""
    qp = json.loads(output(examples / f"{name}.mpc", "--emit=mpqp"))
    lower, upper = np.array(qp["lb"]), np.array(qp["ub"])
    table = np.loadtxt(reference / f"{name}.csv", delimiter=",", skiprows=1)
    points, moves = np.hsplit(table, [len(lower)])
    # A saturated move is easy to get right, so take distinct ones.
    _, distinct = np.unique(moves[:, 0].round(6), return_index=True)
    stages = page.locator("#stage option").count()
    for turn, i in enumerate(distinct[np.linspace(0, len(distinct) - 1, stages).astype(int)]):
        page.select_option("#stage", index=turn)
        control = turn % moves.shape[1]
        if moves.shape[1] > 1:
            page.select_option("#control", index=control)
        move((2 * points[i] - lower - upper) / (upper - lower))
        np.testing.assert_allclose(marked_values(), moves[i, control], rtol=0, atol=1e-5 * span)


def value_at(chart, height):
    """Read off the chart's own axis."""
    ticks = chart.locator(".tick.y").evaluate_all(
        "all => all.map(t => [t.getAttribute('y') - 4, +t.textContent])"
    )
    return np.polyval(np.polyfit(*np.transpose(ticks), 1), height)


def points_of(path):
    return np.array(path.get_attribute("d").replace("M", " ").split(), float).reshape(-1, 2)


def check_sign_off(metrics):
    """The drawn physical limit, and the drawn gain where half the switching frequency ends it."""
    chart = page.locator("#scenarios figure svg.chart").first
    least = max(
        at.get("undershoot_percent", 0) for at in metrics["scenarios"][0]["least_deviations"]
    )
    level = value_at(chart, points_of(chart.locator(".line.limit"))[0, 1])
    assert abs(100 * (1 - level / 5) - least) < 0.02, level

    nominal = metrics["responses"]["loops"][1]["nominal"]
    chart = page.locator("#responses svg.chart").nth(2)
    across, up = points_of(chart.locator(".line.ours:not(.worst)")).T
    assert abs(value_at(chart, up[-1]) + nominal["gain_margin_db"]) < 0.2
    ticks = chart.locator(".tick.x")
    assert ticks.all_text_contents() == ["100 Hz", "1 kHz", "10 kHz", "100 kHz"]
    places = ticks.evaluate_all("all => all.map(tick => +tick.getAttribute('x'))")
    crossing = np.interp(0, -value_at(chart, up[-15:]), across[-15:])
    assert abs(10 ** np.interp(crossing, places, [2, 3, 4, 5]) / nominal["crossover"] - 1) < 0.03
    assert rows(page.locator("#responses table").first)[1][4:6] == ["40.7°", "unstable"]


def check_board():
    source = Path(sys.argv[4])
    show(source, "--scenario=load_pulse")
    assert {"around", "power"} < set(sections())
    statements = [
        text.split()[0] for text in page.locator("#around td:first-child").all_inner_texts()
    ]
    assert statements == ["ramp", "integrate", "limit"], statements
    losses = [row[-1].split() for row in rows(page.locator("#power table")) if row[-1]]
    total = sum(float(size) * {"W": 1, "mW": 1e-3, "µW": 1e-6}[unit] for size, unit in losses)
    assert abs(total / json.loads(output(source))["stage"]["loss"] - 1) < 0.01
    assert "proved" in page.inner_text("#summary")


def check_buck():
    source = examples / "buck.mpc"
    show(source, "--monte-carlo=20")
    assert (
        sections() == "summary passes law scenarios stability responses rivals parts budget".split()
    )
    regions = {
        row[0]: row[2].split()[-1] for row in rows(page.locator("#passes")) if row[2:3] > [""]
    }
    assert [regions[name] for name in ("mpqp", "merge", "separate")] == ["7", "5", "2"]

    measured = np.genfromtxt(reference / "buck_load_pulse.csv", delimiter=",", names=True)
    name, _, undershoot, *_ = rows(page.locator("#summary table").first)[0]
    expected = max(measured[next(key for key in measured.dtype.names if "under" in key)])
    assert name == "load_pulse" and abs(float(undershoot.removesuffix(" %")) - expected) < 0.06
    stats = json.loads(output(source))
    assert ["resistors", "", str(stats["resistors"]), "", ""] in rows(
        page.locator("#parts table").first
    )
    corners = rows(page.locator("#stability table").nth(1))
    assert corners[0][-2] > "1" and corners[-1][-1] == "nominal", corners
    assert "0.4067 ± 0.2051j" in page.inner_text("#stability")

    # The drawn dip of the output, read off its own axis.
    chart = page.locator("#scenarios svg.chart").first
    assert chart.get_attribute("aria-label") == "vo (V) against time (µs)"
    counts = [chart.locator(style).count() for style in (".line.ours", ".line.baseline", ".band")]
    assert counts == [9, 9, 1]
    bottom = chart.locator(".line.ours").evaluate_all(
        "all => Math.max(...all.map(p => p.getBBox().y + p.getBBox().height))"
    )
    lowest = value_at(chart, bottom)
    assert abs(100 * (1 - lowest / 5) - expected) < 0.07, lowest

    check_sign_off(json.loads(output(source, "--emit=metrics", "--scenario=load_pulse")))

    replay = page.locator("#scenarios p code").first.inner_text().split()
    assert len(json.loads(output(source, *replay, "--emit=metrics"))["scenarios"][0]["runs"]) == 1

    captions = page.locator("#law figcaption").all_inner_texts()
    assert "7 pieces" in captions[0] and "4 pieces" in captions[1], captions
    assert math.isclose(marked_values()[1], 0.10006651, abs_tol=1e-6)
    # Full duty at a low voltage and none at a high one, in the partition and in the law.
    assert [
        page.evaluate(COLOUR, [id, 0, up]) for id in ("after", "law-after") for up in (-0.5, 0.95)
    ] == [[154, 163, 173], [236, 238, 241], [253, 231, 37], [68, 1, 84]]

    picture = page.locator("#before")
    before = picture.evaluate("canvas => canvas.toDataURL()")
    page.focus("#slider-2")
    page.keyboard.press("End")
    page.evaluate(NEXT_FRAME)
    assert picture.evaluate("canvas => canvas.toDataURL()") != before
    assert page.locator(".slider output").nth(2).inner_text() == "15 A"
    box = picture.bounding_box()
    picture.click(position=dict(x=box["width"] / 2, y=box["height"] * 0.75))
    page.evaluate(NEXT_FRAME)
    assert abs(float(page.locator(".slider output").nth(1).inner_text().split()[0]) - 1.5) < 0.05
    page.select_option("#across", label="vC")
    page.select_option("#zoom", label="4")
    page.evaluate(NEXT_FRAME)
    assert page.locator(".picture .label").all_text_contents()[:2] == ["vC (V)", "iL (A)"]
    check_law("buck", 1)

    page.set_viewport_size(dict(width=400, height=800))
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    page.set_viewport_size(dict(width=1040, height=800))


def check_hostile_names():
    """One parameter, and no law for p above 2."""
    name = "</script><img src=x onerror=alert(1)>&amp;\"'<!--"
    source = folder / "renamed.json"
    problem = dict(
        H=[[1]], f=[0], F=[[-1]], A=[[1], [-1]], b=[1, 1], B=[[0], [-1]], lb=[-4], ub=[4]
    )
    source.write_text(json.dumps(problem | dict(parameter_names=["renamed"])))
    ir = output(source, "--passes=", "--emit=ir")
    source = folder / "hostile.ir"
    source.write_text(ir.replace("renamed", json.dumps(name)))
    show(source)
    assert sections() == ["summary", "passes", "law"]
    assert page.inner_text("h1") == name and page.locator("img").count() == 0
    assert page.locator(".slider span").all_inner_texts() == [name]
    assert name in page.locator("#summary td").all_text_contents()
    for p, expected in [(-3, -3), (0.5, 0.5), (1.5, 1), (3, math.nan)]:
        move([p / 4])
        np.testing.assert_allclose(marked_values(), expected, atol=1e-6)
    assert "no law" in page.inner_text("#readout")


with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_context(offline=True).new_page()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("dialog", faults.append)
    page.on("request", lambda request: request.url.endswith(".html") or faults.append(request.url))
    check_buck()
    check_board()
    for name, span in dict(servo=440, aircraft=50, double_integrator=2).items():
        show(examples / f"{name}.mpc")
        check_law(name, span)
    # A state that falls from sample to sample is drawn as falling.
    path = page.locator("#scenarios .chart .line").first.get_attribute("d")
    heights = np.array(path[1:].split(), float)[1:20:2]
    assert (np.diff(heights) >= 0).all() and heights[-1] > heights[0], path
    check_hostile_names()
    assert not faults, faults
