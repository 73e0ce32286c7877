"""Reads the policy of printed IR and evaluates it, with no code of empcc."""

import re
import subprocess

import numpy as np

# The width of cracks where the text gives none, in the domain scaled to [-1, 1].
CRACK = 2e-6


def _affine(text, names):
    row = np.zeros(len(names) + 1)
    for term in text.replace(" - ", " + -").split(" + "):
        sign = -1 if term.startswith("-") else 1
        number, name = re.fullmatch(r"-?(\d[\d.e+-]*)? ?(.*)", term).groups()
        row[names.index(name) if name else -1] += sign * float(number or 1)
    return row


def _sides(text):
    return [(int(plane), -1 if bang else 1) for bang, plane in re.findall(r"(!?)%h(\d+)", text)]


def _laws(text):
    return [int(law) for law in re.findall(r"%f(\d+)", text)]


class Rule:
    def __init__(self, controls, body, cracks):
        self.cracks = cracks if "otherwise" in body else CRACK
        self.controls = controls
        self.regions = [(_sides(line), _laws(line)) for line in re.findall(r"region (.*)", body)]
        self.otherwise = re.search(r"otherwise (?:(.*) \? )?(.*)", body)
        self.dual = "lattice min" in body
        self.terms = [_laws(line) for line in re.findall(r"m(?:in|ax) (%.*)", body)]
        self.clips = ("clip lower" in body, "clip upper" in body)

    def by_regions(self, planes, laws):
        """The value by every region that holds, since overlapping ones must agree."""

        def depth(sides):
            return min((sign * planes[plane] for plane, sign in sides), default=1)

        depths = np.array([depth(sides) for sides, _ in self.regions] + [-np.inf])
        if depths.max() >= -self.cracks:
            held = np.flatnonzero(depths >= min(0, depths.max()))
            return [laws[self.regions[i][1]] for i in held]
        if not self.otherwise:
            return [np.full(len(self.controls), np.nan)]
        condition, choices = self.otherwise.groups()
        met = condition not in (None, "false") and any(
            depth(_sides(cube)) >= 0 for cube in condition.split("|")
        )
        return [laws[[_laws(choices)[0 if met else -1]]]]

    def by_lattice(self, laws, bounds):
        outer, inner = (min, max) if self.dual else (max, min)
        value = outer(inner(laws[term]) for term in self.terms)
        value = max(value, bounds[0]) if self.clips[0] else value
        return np.array([min(value, bounds[1]) if self.clips[1] else value])


class Policy:
    def __init__(self, text):
        names = re.findall(r"^  parameter (\S+) in", text, re.M)
        controls = re.findall(r"^  control (\S+)(?: in \[(.*), (.*?)\])?", text, re.M)
        self.bounds = np.array([[float(a or "-inf"), float(b or "inf")] for _, a, b in controls])
        self.cuts = [_affine(cut, names) for cut in re.findall(r"^  cut (.*) >= 0", text, re.M)]
        body = re.search(r"^policy \{\n.*?^\}", text, re.M | re.S).group()
        planes = re.findall(r"= plane (.*) >= (.*)", body)
        self.planes = np.array([_affine(left, names) - _affine(c, names) for left, c in planes])
        self.planes.shape = (-1, len(names) + 1)
        self.laws = np.array([_affine(law, names) for law in re.findall(r"= law (.*)", body)])
        self.feasible = _sides("".join(re.findall(r"feasible .*", body)))
        cracks = float((re.findall(r"^  cracks (.*)", body, re.M) or [CRACK])[0])
        order = [name for name, _, _ in controls]
        self.rules = [
            Rule([order.index(name) for name in header.split(", ")], lines, cracks)
            for header, lines in re.findall(r"^  rule (.*?) \{\n(.*?)^  \}", body, re.M | re.S)
        ]

    def cut_off(self, points):
        """Which points of the box are outside the domain."""
        return np.array([any(cut @ np.append(p, 1) < 0 for cut in self.cuts) for p in points])

    def feasible_depth(self, point):
        planes = self.planes @ np.append(point, 1)
        return min((sign * planes[plane] for plane, sign in self.feasible), default=1)

    def errors(self, point, optimum):
        """Each control's worst distance from the optimum over all forms; inf if uncovered."""
        planes, laws = self.planes @ np.append(point, 1), self.laws @ np.append(point, 1)
        errors = np.zeros(len(self.bounds))
        for rule in self.rules:
            values = rule.by_regions(planes, laws) if rule.regions or rule.otherwise else []
            if rule.terms:
                values.append(rule.by_lattice(laws, self.bounds[rule.controls[0]]))
            errors[rule.controls] = np.abs(np.array(values) - optimum[rule.controls]).max(axis=0)
        return np.nan_to_num(errors, nan=np.inf)

    def worst_error(self, points, optima):
        """As a share of the range. A row of NaN marks a point that must be infeasible."""
        feasible = ~np.isnan(optima[:, 0])
        assert feasible.any(), "no point is feasible"
        for point, inside in zip(points, feasible, strict=True):
            assert self.feasible_depth(point) * (1 if inside else -1) > -CRACK, (point, inside)
        ranges = self.bounds[:, 1] - self.bounds[:, 0]
        sizes = np.maximum(np.ptp(optima[feasible], axis=0), 1e-3 * np.abs(optima[feasible]).max())
        ranges = np.where(np.isfinite(ranges) & (ranges > 0), ranges, np.where(sizes > 0, sizes, 1))
        pairs = zip(points[feasible], optima[feasible], strict=True)
        return max((self.errors(point, optimum) / ranges).max() for point, optimum in pairs)


def policies_after_each_pass(*arguments):
    """Runs empcc, and gives the policy after each pass that changes it."""
    passes = "mpqp,approximate,merge,lattice,separate,trim-facets,share-comparators,compare-outputs"
    command = ["empcc", *map(str, arguments), f"--passes={passes}", "--print-after-all", "--verify"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, (command, done.stderr[-2000:])
    dumps = re.split(r"^// IR after (\S+)\n", done.stderr, flags=re.M)[1:]
    assert dumps[::2] == passes.split(",")
    return {name: Policy(text) for name, text in zip(dumps[::2], dumps[1::2], strict=True)}
