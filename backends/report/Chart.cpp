#include "backends/report/Chart.h"

#include "ir/Format.h"

#include <algorithm>
#include <cmath>

namespace empcc::report {
namespace {

constexpr double leftMargin = 66, rightMargin = 16, topMargin = 8, bottomMargin = 42;

std::string pixels(double position) { return formatNumber(std::round(position * 10) / 10); }

void include(Interval &range, Row values) {
  for (const double value : values)
    if (std::isfinite(value))
      range = {std::min(range.lower, value), std::max(range.upper, value)};
}

/// A signal that never moves still needs an axis.
Interval withWidth(Interval range) {
  if (range.lower > range.upper)
    return {0, 1};
  const double size = std::max(std::abs(range.lower), std::abs(range.upper));
  if (range.width() > 1e-7 * size && range.width() > 1e-200)
    return range;
  const double room = size > 1e-200 ? size / 100 : 1;
  return {range.lower - room, range.upper + room};
}

/// 1, 2 or 5 times a power of ten, and at least `rough`.
double roundStep(double rough) {
  const double decade = std::pow(10, std::floor(std::log10(rough)));
  return decade * (rough > 5 * decade ? 10 : rough > 2 * decade ? 5 : rough > decade ? 2 : 1);
}

struct Axis {
  /// Ticks are at multiples of `step`. With a `step` of 0 the axis is logarithmic.
  Axis(const Signal &signal, Interval range, double from, double to, double step)
      : range(range), from(from), to(to), label(signal.name), unitName(signal.unit),
        isLog(step == 0) {
    if (isLog) {
      this->range = {std::log10(range.lower), std::log10(range.upper)};
      step = std::ceil(this->range.width() / 7);
    }
    for (double k = std::ceil(this->range.lower / step - 1e-9);
         k * step <= this->range.upper + 1e-9 * step; ++k)
      ticks.push_back(isLog ? std::pow(10, k * step) : k * step);
    if (signal.unit.empty() || isLog)
      return;
    // The prefix is that of the largest value.
    const double largest = std::max(std::abs(range.lower), std::abs(range.upper));
    const std::string text = quantity(largest, signal.unit);
    unit = std::pow(1000, std::round(std::log10(largest / std::stod(text)) / 3));
    label += " (" + text.substr(text.find(' ') + 1) + ")";
  }

  /// What lies far outside is brought nearer, where the plot's edge still hides it.
  double place(double value) const {
    const double along = isLog ? std::log10(std::max(value, 1e-300)) : value;
    return from + (to - from) * std::clamp((along - range.lower) / range.width(), -1.0, 2.0);
  }
  std::string textOf(double tick) const {
    return isLog ? quantity(tick, unitName) : formatNumber(tick / unit, 9);
  }

  Interval range;
  double from, to;
  std::string label, unitName;
  bool isLog;
  double unit = 1;
  Vector ticks;
};

/// Keeps the first, the extremes and the last of the points in each column of pixels.
std::string linePath(Row xs, Row ys, const Axis &x, const Axis &y) {
  std::string path;
  bool isDrawing = false;
  for (size_t first = 0, end = 0; first < xs.size(); first = end) {
    end = first + 1;
    if (!std::isfinite(ys[first])) {
      isDrawing = false;
      continue;
    }
    while (end < xs.size() && std::isfinite(ys[end]) && x.place(xs[end]) < x.place(xs[first]) + 1)
      ++end;
    const auto [lowest, highest] = std::minmax_element(ys.begin() + first, ys.begin() + end);
    for (size_t i = first; i < end; ++i)
      if (i == first || i + 1 == end || &ys[i] == &*lowest || &ys[i] == &*highest) {
        path += (isDrawing ? " " : "M") + pixels(x.place(xs[i])) + " " + pixels(y.place(ys[i]));
        isDrawing = true;
      }
  }
  return path;
}

std::string bandPath(Row xs, Row lower, Row upper, const Axis &x, const Axis &y) {
  std::string path;
  const auto add = [&](double at, double value) {
    if (!std::isnan(value))
      path += (path.empty() ? "M" : " ") + pixels(x.place(at)) + " " + pixels(y.place(value));
  };
  for (size_t i = 0; i < xs.size(); ++i)
    if (lower[i] <= upper[i])
      add(xs[i], upper[i]);
  for (size_t i = xs.size(); i-- > 0;)
    if (lower[i] <= upper[i])
      add(xs[i], lower[i]);
  return path.empty() ? path : path + "Z";
}

std::string dotsPath(Row xs, Row ys, const Axis &x, const Axis &y) {
  std::string path;
  for (size_t i = 0; i < xs.size(); ++i)
    if (std::isfinite(ys[i]))
      path += "M" + pixels(x.place(xs[i])) + " " + pixels(y.place(ys[i])) + "h0";
  return path;
}

Html path(const std::string &steps, const std::string &style, const std::string &title = "") {
  return element("path", title.empty() ? Html() : element("title", title),
                 {{"class", style}, {"d", steps}});
}

Html text(const std::string &content, double x, double y, const std::string &style) {
  return element("text", content, {{"x", pixels(x)}, {"y", pixels(y)}, {"class", style}});
}

std::string verticalAt(double value, const Axis &x, const Axis &y) {
  return "M" + pixels(x.place(value)) + " " + pixels(y.from) + "V" + pixels(y.to);
}

std::string horizontalAt(double value, const Axis &x, const Axis &y) {
  return "M" + pixels(x.from) + " " + pixels(y.place(value)) + "H" + pixels(x.to);
}

Html frame(const Axis &x, const Axis &y) {
  std::string grid;
  Html labels;
  for (const double tick : x.ticks) {
    grid += verticalAt(tick, x, y);
    labels += text(x.textOf(tick), x.place(tick), y.from + 16, "tick x");
  }
  for (const double tick : y.ticks) {
    grid += horizontalAt(tick, x, y);
    labels += text(y.textOf(tick), x.from - 6, y.place(tick) + 4, "tick y");
  }
  return path(grid, "grid") + labels + text(x.label, (x.from + x.to) / 2, y.from + 35, "label") +
         element("g", text(y.label, -(y.from + y.to) / 2, 13, "label"),
                 {{"transform", "rotate(-90)"}});
}

} // namespace

void Chart::addLine(Row xs, Row ys, std::string style, std::string title) {
  marks.push_back({Mark::Kind::Line,
                   toVector(xs),
                   toVector(ys),
                   {},
                   "line " + std::move(style),
                   std::move(title)});
}

void Chart::addDots(Row xs, Row ys, std::string style) {
  marks.push_back({Mark::Kind::Dots, toVector(xs), toVector(ys), {}, "dots " + std::move(style)});
}

void Chart::addBand(Row xs, Row lower, Row upper, std::string style) {
  marks.push_back({Mark::Kind::Band, toVector(xs), toVector(lower), toVector(upper),
                   "band " + std::move(style)});
}

void Chart::favourMarksSoFar() {
  const Interval range = yRange();
  widest = {range.lower - range.width(), range.upper + range.width()};
}

Interval Chart::xRange() const {
  Interval range{INFINITY, -INFINITY};
  for (const Mark &mark : marks)
    include(range, mark.xs);
  return withWidth(range);
}

Interval Chart::yRange() const {
  Interval range{INFINITY, -INFINITY};
  for (const Mark &mark : marks) {
    include(range, mark.ys);
    include(range, mark.upper);
  }
  include(range, horizontals);
  range = withWidth({std::max(range.lower, widest.lower), std::min(range.upper, widest.upper)});
  if (isLogY)
    return {std::pow(10, std::floor(std::log10(std::max(range.lower, 1e-30)))),
            std::pow(10, std::floor(std::log10(range.upper)) + 1)};
  return {range.lower - range.width() / 25, range.upper + range.width() / 25};
}

Html Chart::html() const {
  const double width = size == Size::Wide ? 960 : 470, height = size == Size::Wide ? 320 : 220;
  const Interval xs = xRange(), ys = yRange();
  const Axis across(x, xs, leftMargin, width - rightMargin,
                    isLogX ? 0 : roundStep(xs.width() / (size == Size::Wide ? 10 : 6)));
  const double step = yStep > 0 ? yStep * std::ceil(ys.width() / yStep / 9)
                                : roundStep(ys.width() / (size == Size::Wide ? 10 : 8));
  const Axis up(y, ys, height - bottomMargin, topMargin, isLogY ? 0 : step);

  // Bands lie beneath all lines, and of lines the first on top.
  Html bands, lines;
  for (auto mark = marks.rbegin(); mark != marks.rend(); ++mark)
    if (mark->kind == Mark::Kind::Band)
      bands += path(bandPath(mark->xs, mark->ys, mark->upper, across, up), mark->style);
    else
      lines += path(
          (mark->kind == Mark::Kind::Line ? linePath : dotsPath)(mark->xs, mark->ys, across, up),
          mark->style, mark->title);
  std::string rules;
  for (const double at : verticals)
    rules += verticalAt(at, across, up);
  for (const double at : horizontals)
    rules += horizontalAt(at, across, up);

  // An inner <svg> clips, here with room for a dot on the edge.
  const std::string left = pixels(across.from - 4), wide = pixels(across.to - across.from + 8),
                    top = pixels(up.to), high = pixels(up.from - up.to);
  const Html plot = element("svg", bands + path(rules, "rule") + lines,
                            {{"x", left},
                             {"y", top},
                             {"width", wide},
                             {"height", high},
                             {"viewBox", left + " " + top + " " + wide + " " + high}});
  return element("svg", frame(across, up) + plot,
                 {{"class", "chart"},
                  {"role", "img"},
                  {"aria-label", up.label + " against " + across.label},
                  {"viewBox", "0 0 " + pixels(width) + " " + pixels(height)}});
}

Html legend(std::span<const std::pair<std::string, std::string>> entries) {
  Html items;
  for (const auto &[style, meaning] : entries) {
    const Html sample = path(style.starts_with("band")   ? "M0 0H26V12H0Z"
                             : style.starts_with("dots") ? "M13 6h0"
                                                         : "M0 6H26",
                             style);
    items += element("li", element("svg", sample, {{"viewBox", "0 0 26 12"}}) + meaning);
  }
  return element("ul", items, {{"class", "legend"}});
}

} // namespace empcc::report
