#pragma once

#include <string>
#include <vector>

// The lines of symbols, as S-expressions.

namespace empcc::kicad {

struct Corner {
  double x, y;
};
using Outline = std::vector<Corner>;

std::string line(const Outline &corners, const char *fill = "none");
/// Closed and filled.
std::string shape(Outline corners, const char *fill = "background");
std::string rectangle(double left, double top, double right, double bottom);

/// The corners `curve(t)` for t from -1 to 1.
template <typename Curve>
Outline traced(Curve curve) {
  constexpr int steps = 8;
  Outline corners;
  for (int step = -steps; step <= steps; ++step)
    corners.push_back(curve(static_cast<double>(step) / steps));
  return corners;
}

} // namespace empcc::kicad
