#pragma once

#include "backends/report/Html.h"
#include "math/Polytope.h"

namespace empcc::report {

/// A plot as inline SVG. Styles are classes of report.css. Earlier lines lie on top.
class Chart {
public:
  enum class Size { Wide, Half };

  Chart(Size size, Signal x, Signal y) : size(size), x(std::move(x)), y(std::move(y)) {}

  /// `xs` ascends. The line has a gap where a value is not finite. `title` shows under the pointer.
  void addLine(Row xs, Row ys, std::string style, std::string title = "");
  void addDots(Row xs, Row ys, std::string style);
  void addBand(Row xs, Row lower, Row upper, std::string style);
  /// A rule across the whole plot, at that x or y.
  void addVertical(double at) { verticals.push_back(at); }
  void addHorizontal(double at) { horizontals.push_back(at); }
  /// The values on that axis must then be positive.
  void useLogX() { isLogX = true; }
  void useLogY() { isLogY = true; }
  /// The y axis goes no further, and has its ticks at multiples of `step` if that is given.
  void limitY(Interval range, double step = 0) {
    widest = range;
    yStep = step;
  }
  /// Marks added from now on stretch the y axis by at most the span of those before.
  void favourMarksSoFar();

  Html html() const;

private:
  struct Mark {
    enum class Kind { Line, Dots, Band } kind;
    Vector xs, ys, upper;
    std::string style, title;
  };

  Interval xRange() const;
  Interval yRange() const;

  Size size;
  Signal x, y;
  std::vector<Mark> marks;
  Vector verticals, horizontals;
  Interval widest{-1e300, 1e300};
  double yStep = 0;
  bool isLogX = false, isLogY = false;
};

/// Pairs of a style and what it shows.
Html legend(std::span<const std::pair<std::string, std::string>> entries);

} // namespace empcc::report
