#pragma once

#include "control/Sampling.h"
#include "ir/Module.h"
#include "passes/search/Arithmetic.h"

namespace empcc {

/// A sampled controller in the numbers of a C type: all that is printed as `NAME_step`.
struct Firmware {
  /// A source's value is its number times 2^-fractionBits.
  struct Format {
    int fractionBits = 0;
    /// Of the numbers.
    Interval range;
  };
  /// An entry of the caller's `y` or `r`.
  struct Port : Signal {
    /// The sensors that take it. A reference that is estimated has none.
    std::vector<int> sensors;
  };
  /// The number `base` + (the terms + `constant`) / 2^shift. In fixed point that has 64 bits, and
  /// no 32-bit sources can overflow it.
  struct Sum {
    /// A source and its weight.
    std::vector<std::pair<int, double>> terms;
    double constant = 0;
    int shift = 0;
    /// A source.
    std::optional<int> base;
  };

  Arithmetic arithmetic;
  SampledController controller;
  /// For each source.
  std::vector<Format> formats;
  std::vector<Port> measurements, references;

  /// An affine row over the sources as a number with these fraction bits.
  Sum sumOf(Row row, int fractionBits) const;
  /// The same for the next value of `source`. Where that is near its last, the change is summed
  /// apart, which keeps the digits of a slow filter's coefficients.
  Sum nextValueOf(int source, Row row) const;
};

/// The dynamics must be sized. Nothing if the problem has no plant, or if the step does not fit the
/// type. The latter is an error where the law alone would not do what the program says, and else a
/// warning.
std::optional<Firmware> planFirmware(const Module &module, const Arithmetic &arithmetic,
                                     Diagnostics &diagnostics);

} // namespace empcc
