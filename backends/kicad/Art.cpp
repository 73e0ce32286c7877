#include "backends/kicad/Art.h"

#include "backends/kicad/Syntax.h"

namespace empcc::kicad {

// In a library, y runs up.
std::string line(const Outline &corners, const char *fill) {
  std::string text = "(polyline (pts";
  for (const auto [x, y] : corners)
    text += " (xy " + coordinates(x, -y) + ")";
  return text + ") (stroke (width 0.254) (type default) (color 0 0 0 0)) (fill (type " + fill +
         ")))";
}

std::string shape(Outline corners, const char *fill) {
  corners.push_back(corners.front());
  return line(corners, fill);
}

std::string rectangle(double left, double top, double right, double bottom) {
  return shape({{left, top}, {right, top}, {right, bottom}, {left, bottom}});
}

} // namespace empcc::kicad
