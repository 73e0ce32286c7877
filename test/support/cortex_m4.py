"""Builds a fixed-point `law_step` for a Cortex-M4 with no library, and runs it under QEMU."""

import itertools
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

COMPILER = "arm-none-eabi-gcc -std=c99 -mcpu=cortex-m4 -mthumb -Wall -Wextra -Werror".split()
EMULATOR = "qemu-system-arm -M mps2-an386 -display none -monitor none -serial none".split()

MEMORY_MAP = """
SECTIONS {
  . = 0;
  .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
}
"""

# It prints through Arm's semihosting: operation 4 writes a string, and 0x18 ends the run.
MAIN = """
#include "law.h"
static const int32_t samples[][LAW_NUM_MEASUREMENTS + LAW_NUM_REFERENCES] = {
#include "samples.inc"
};
static void host(int operation, const void *argument) {
  register int r0 __asm__("r0") = operation;
  register const void *r1 __asm__("r1") = argument;
  __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}
static void print(uint32_t value) {
  char text[10];
  for (int i = 0; i < 8; ++i) text[i] = "0123456789abcdef"[value >> (28 - 4 * i) & 15];
  text[8] = ' ', text[9] = 0;
  host(4, text);
}
void reset(void) {
  law_state state;
  int32_t u[LAW_NUM_CONTROLS];
  print(sizeof state);
  law_init(&state);
  for (unsigned k = 0; k < sizeof samples / sizeof *samples; ++k) {
    print((uint32_t)law_step(&state, samples[k], samples[k] + LAW_NUM_MEASUREMENTS, u));
    for (int i = 0; i < LAW_NUM_CONTROLS; ++i) print((uint32_t)u[i]);
  }
  host(0x18, (const void *)0x20026);
}
__attribute__((section(".vectors"), used))
static const struct { uint32_t stack; void (*reset)(void); } vectors = {0x20010000, reset};
"""


@dataclass(frozen=True)
class Run:
    # For each step, the result and the controls.
    outputs: NDArray[np.int32]
    flash: int
    state: int
    # The sum of all frames, as no function calls itself.
    stack: int
    # For each step, if they were counted.
    instructions: list[int]


def run(source: str, samples: NDArray[np.generic], level: str, count: bool) -> Run:
    """`samples` has a row for each step. Linking fails if the code calls any library."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def call(*command: str) -> str:
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
            assert done.returncode == 0, done.stderr
            return done.stdout

        (folder / "law.h").write_text(source[: source.index("#include <stddef.h>")])
        (folder / "law.c").write_text(source)
        (folder / "main.c").write_text(MAIN)
        (folder / "map.ld").write_text(MEMORY_MAP)
        rows = ("{" + ", ".join(map(str, row)) + "}," for row in samples.tolist())
        (folder / "samples.inc").write_text("\n".join(rows))
        call(*COMPILER, level, "-fstack-usage", "-c", "law.c")
        call(*COMPILER, "-O1", "-nostdlib", "-T", "map.ld", "main.c", "law.o", "-o", "run.elf")
        # Later versions of QEMU renamed the option that logs each instruction apart.
        is_renamed = count and "-one-insn-per-tb" in call(EMULATOR[0], "-help")
        apart = "-one-insn-per-tb" if is_renamed else "-singlestep"
        trace = [apart, "-d", "exec,nochain", "-D", "trace.log"] if count else []
        console = "-chardev file,id=out,path=out.txt -semihosting-config enable=on,chardev=out"
        call(*EMULATOR, *console.split(), *trace, "-kernel", "run.elf")

        words = [int(word, 16) for word in (folder / "out.txt").read_text().split()]
        frames = re.findall(r"\t(\d+)\tstatic", (folder / "law.su").read_text())
        instructions = []
        if count:
            lines = (folder / "trace.log").read_text().splitlines()
            inside = itertools.groupby(lines, lambda line: " law_" in line)
            instructions = [len(list(group)) for is_law, group in inside if is_law][1:]
        return Run(
            np.array(words[1:], dtype=np.uint32).view(np.int32).reshape(len(samples), -1),
            int(call("arm-none-eabi-size", "law.o").split()[6]),
            words[0],
            sum(map(int, frames)),
            instructions,
        )
