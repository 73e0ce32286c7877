#pragma once

#include "ir/Signal.h"
#include "math/Polytope.h"

#include <optional>

namespace empcc {

/// The hold tracks the law while the clock is high: for this share of each period, at its end.
inline constexpr double clockShare = 0.1;

/// A state z of the estimators: timeConstant * der(z) = input - z.
struct Filter : Signal {
  double timeConstant = 0;
  /// An affine row over the sources. Real poles read only earlier filters.
  Vector input;
};

/// What surrounds the law, apart from pins and parts. Everything is in SI. The simulator, the
/// stability analysis, the lowering, C and Verilog-A all read this one description.
///
/// Its *sources* are those of `Board::sourceNames`. Estimates are composed and in modal form. The
/// buck's are one filter, z = vo / (1 + s C esr), with vC = z and
/// io = iL - vo / load - (vo - z) / esr.
struct Dynamics {
  std::vector<Filter> filters;
  /// One affine row over the sources for each parameter of the problem.
  Matrix parameters;
};

} // namespace empcc
