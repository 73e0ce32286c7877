"""Compiles what `empcc --emit=c` prints, and calls it.

law = CLaw("plant.mpc", "-O1", "--c-type=float")
results, controls = law(points)
result, controls = law.step(measurements, references)
"""

import csv
import ctypes
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

STRICT = "-Wall -Wextra -pedantic -Wconversion -Wdouble-promotion -Wshadow -Werror".split()
# An overflow, or an index outside a table, stops the test.
TRAPS = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
NUMBERS = {"double": np.float64, "float": np.float32, "int32_t": np.int32}


class CLaw:
    """A controller's C code, with the figures that its head comment states."""

    def __init__(
        self,
        source: str | Path,
        *flags: str,
        empcc: str | Path = "empcc",
        quiet: bool = False,
        text: str = "",
    ) -> None:
        """With `text`, that is compiled in place of what empcc prints."""
        self._compile = [str(empcc), str(source), *(flag for flag in flags if "--c-" not in flag)]
        command = [str(empcc), str(source), "--emit=c", "--c-name=law", *flags]
        log = subprocess.DEVNULL if quiet else None
        self.text = text or subprocess.check_output(command, stderr=log, text=True)
        self.number = NUMBERS[re.findall(r"^int law_eval\(const (\w+)", self.text, re.M)[0]]
        self.domain, self._parameter_scales = self._signals("p")
        self.bounds, self.control_scales = self._signals("u")
        stated = self.text.split("Worst error:")[1].split("\n *\n")[0]
        self.errors = np.array([float(line.split()[0]) for line in stated.split("\n *")])
        with tempfile.TemporaryDirectory() as folder:
            library = f"{folder}/law.so"
            compiler = ["cc", "-std=c99", *STRICT, *TRAPS, "-shared", "-fPIC", "-nostdlib"]
            subprocess.run(
                [*compiler, "-xc", "-", "-o", library], input=self.text, text=True, check=True
            )
            self._library = ctypes.CDLL(library)
        self._eval = self._library.law_eval
        self._eval.argtypes = [ctypes.c_void_p, ctypes.c_void_p]
        if "law_step" in self.text:
            self.plausible, self._measurement_scales = self._signals("y")
            self._reference_scales = self._signals("r")[1]
            self.init()

    def _signals(self, array: str) -> tuple[Array, Array]:
        """Their ranges in rows, and the numbers that stand for 1."""
        rows = [line.split() for line in re.findall(rf"^ \*   {array}\[.*", self.text, re.M)]
        fixed = self.number is np.int32
        rows = [["0"] * 3 if row[-1] == "read" else row for row in rows]
        figures = np.array([row[-3:] if fixed else [*row[-2:], 0] for row in rows], dtype=float)
        figures = figures.reshape(-1, 3)
        return figures[:, :2], 2.0 ** figures[:, 2]

    def _numbers(self, values: ArrayLike, scales: Array) -> NDArray[np.generic]:
        with np.errstate(over="ignore"):
            numbers = np.asarray(values, dtype=float) * scales
            if self.number is np.int32:
                numbers = np.clip(np.rint(numbers), -(2**31), 2**31 - 1)
            return np.ascontiguousarray(numbers, dtype=self.number)

    def init(self) -> None:
        """Calls `law_init` on a state that is full of garbage."""
        self._state = np.full(8192, 0xFF, dtype=np.uint8)
        self._library.law_init(ctypes.c_void_p(self._state.ctypes.data))

    def step(self, y: ArrayLike, r: ArrayLike | None = None) -> tuple[int, Array]:
        """The result and the controls of `law_step`, all in SI."""
        controls = np.zeros(len(self.bounds), dtype=self.number)
        references = None if r is None else self._numbers(r, self._reference_scales)
        arrays = [self._state, self._numbers(y, self._measurement_scales), references, controls]
        pointers = [None if each is None else ctypes.c_void_p(each.ctypes.data) for each in arrays]
        return self._library.law_step(*pointers), controls / self.control_scales

    def numbers(self, y: ArrayLike, r: ArrayLike) -> NDArray[np.generic]:
        """Rows of measurements and of references, side by side, as the C code is given them."""
        scales = np.concatenate([self._measurement_scales, self._reference_scales])
        return self._numbers(np.hstack([y, r]), scales)

    def simulated(self, scenario: str) -> tuple[Array, Array, Array]:
        """y, r and the simulator's controls, for each period of the first run of a scenario."""
        command = [*self._compile, "--emit=waves", "--sampled", f"--scenario={scenario}"]
        text = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        period, latency = re.findall(r"LAW_(?:PERIOD|LATENCY) (.*)", self.text)
        # The last row of each instant that starts a period.
        samples = {}
        for row in csv.DictReader(text.splitlines()):
            periods = float(row["time"]) / float(period)
            if row["run"] == "0" and abs(periods - round(periods)) < 1e-7:
                samples[round(periods)] = row

        def signals(array: str, delay: int = 0) -> Array:
            names = re.findall(rf"^ \*   {array}\[\d+\] +(\S+)", self.text, re.M)
            steps = range(delay, max(samples) - int(latency) + delay)
            return np.array([[float(samples[k][name]) for name in names] for k in steps])

        return signals("y"), signals("r"), signals("u", int(latency))

    def estimates(self) -> Array:
        """The parameters of the last step."""
        return self._state.view(self.number)[: len(self.domain)] / self._parameter_scales

    def __call__(self, points: ArrayLike) -> tuple[NDArray[np.int_], Array]:
        """The result and the controls for each row of `points`, all in SI."""
        inputs = self._numbers(np.atleast_2d(points), self._parameter_scales)
        outputs = np.zeros((len(inputs), len(self.bounds)), dtype=self.number)
        results = [
            self._eval(p.ctypes.data, u.ctypes.data) for p, u in zip(inputs, outputs, strict=True)
        ]
        return np.array(results), outputs / self.control_scales


def read_reference(path: str | Path) -> tuple[Array, Array]:
    """The points and the optimal controls of a file of test/reference."""
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    parameters = Path(path).read_text().splitlines()[0].count("p")
    return table[:, :parameters], table[:, parameters:]
