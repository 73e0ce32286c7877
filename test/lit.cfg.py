# ruff: noqa: F821 (lit defines `config`)
"""Puts empcc, FileCheck, not, count and split-file on the path, and test/support on Python's."""

import os

import lit.formats

config.name = "empcc"
config.test_format = lit.formats.ShTest(execute_external=True)
config.suffixes = [".mpc", ".ir", ".test"]
config.excludes = ["Inputs"]
config.test_source_root = os.path.join(config.empcc_source, "test")
config.test_exec_root = os.path.join(config.empcc_build, "test")

config.environment["PATH"] = os.pathsep.join(
    [
        os.path.join(config.empcc_build, "bin"),
        config.llvm_tools,
        os.environ["PATH"],
        os.path.dirname(config.empcc_python),
    ]
)
config.environment["PYTHONPATH"] = os.path.join(config.test_source_root, "support")
config.environment["PYTHONDONTWRITEBYTECODE"] = "1"
config.environment["OPENBLAS_NUM_THREADS"] = "1"
# A sanitizer's own memory hides that of empcc, so tests measure memory only if this is empty.
config.environment["EMPCC_SANITIZE"] = config.empcc_sanitize
config.environment["HOME"] = config.test_exec_root
for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    if name in os.environ:
        config.environment[name] = os.environ[name]

config.substitutions += [
    ("%python", config.empcc_python),
    ("%examples", os.path.join(config.empcc_source, "examples")),
    # The examples of the first release, whose figures the tests pin.
    ("%released", os.path.join(config.test_source_root, "Inputs", "released")),
    ("%reference", os.path.join(config.test_source_root, "reference")),
    ("%root", config.empcc_source),
    ("%build", config.empcc_build),
]
