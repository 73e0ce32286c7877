#include "backends/report/Chart.h"
#include "backends/report/Sections.h"
#include "ir/Format.h"

#include <algorithm>
#include <cmath>

namespace empcc::report {
namespace {

constexpr int pointsInBand = 160, mostLoopsDrawn = 4, mostPathsDrawn = 8;
constexpr Interval shownDecibels{-40, 80}, shownDegrees{-315, 45};

/// What a chart shows of a gain: one value for each of its frequencies.
using Reading = Vector (*)(const Bode &);
using CurveOf = std::function<const Bode *(const CornerResponse &)>;

Vector gainInDecibels(const Bode &bode) { return bode.decibels(); }
Vector rejectionInDecibels(const Bode &bode) { return scaled(bode.decibels(), -1); }

/// Within `shownDegrees`, and with a gap where it passes from one end to the other.
Vector phaseInDegrees(const Bode &bode) {
  Vector phases = bode.degrees(0);
  for (double &phase : phases)
    phase = shownDegrees.centre() + std::remainder(phase - shownDegrees.centre(), 360);
  for (int i = 1; i < count(phases); ++i)
    if (std::abs(phases[i] - phases[i - 1]) > 180)
      phases[i - 1] = NAN;
  return phases;
}

Vector sizeOfGain(const Bode &bode) {
  Vector sizes;
  for (const Complex gain : bode.gains)
    sizes.push_back(std::abs(gain));
  return sizes;
}

/// Straight between its points on a logarithmic axis, and NaN beyond them.
double interpolated(Row frequencies, Row values, double frequency) {
  const size_t above = std::ranges::lower_bound(frequencies, frequency) - frequencies.begin();
  if (above == 0 || above == frequencies.size())
    return above == 0 && frequency == frequencies[0] ? values[0] : NAN;
  return std::lerp(values[above - 1], values[above],
                   std::log(frequency / frequencies[above - 1]) /
                       std::log(frequencies[above] / frequencies[above - 1]));
}

/// Curves against the frequencies of the nominal one.
class BodeChart {
public:
  BodeChart(const Bode &nominal, Signal axis, Reading reading)
      : chart(Chart::Size::Half, {"frequency", "Hz"}, std::move(axis)),
        reading(reading), range{nominal.frequencies.front(), nominal.frequencies.back()} {
    chart.useLogX();
    addLine(&nominal, "ours", "nominal");
  }

  void addLine(const Bode *bode, const std::string &style, const std::string &title) {
    if (!bode)
      return;
    const Row frequencies = bode->frequencies;
    const size_t first = std::ranges::lower_bound(frequencies, range.lower) - frequencies.begin();
    chart.addLine(frequencies.subspan(first), Row(reading(*bode)).subspan(first), style, title);
  }

  void addCorners(const Responses &responses, const CurveOf &curveOf) {
    Vector frequencies, lower(pointsInBand, NAN), upper = lower;
    for (int i = 0; i < pointsInBand; ++i)
      frequencies.push_back(range.upper *
                            std::pow(range.lower / range.upper, 1 - i / (pointsInBand - 1.0)));
    for (const CornerResponse &corner : responses.corners)
      if (const Bode *bode = curveOf(corner)) {
        const Vector values = reading(*bode);
        for (int i = 0; i < pointsInBand; ++i) {
          const double value = interpolated(bode->frequencies, values, frequencies[i]);
          lower[i] = std::fmin(lower[i], value);
          upper[i] = std::fmax(upper[i], value);
        }
      }
    chart.addBand(frequencies, lower, upper, "ours");
  }

  Chart chart;

private:
  Reading reading;
  Interval range;
};

/// Null if there is nothing to draw.
CurveOf loopCurve(int loop) {
  return [loop](const CornerResponse &corner) {
    const Bode &bode = corner.loops[loop].gain;
    return bode.gains.empty() || bode.gains[bode.peak()] == 0.0 ? nullptr : &bode;
  };
}

CurveOf pathCurve(int path) {
  return [path](const CornerResponse &corner) {
    return corner.paths.empty() ? nullptr : &corner.paths[path];
  };
}

Html placeOf(const LoopBreak &opened) {
  return Html(opened.place == LoopBreak::Place::Sensor ? "the sensor of " : "the input ") +
         code(opened.name);
}

class ResponsePrinter {
public:
  ResponsePrinter(const System &system, const Study &study)
      : system(system), study(study), ours(study.responses) {}

  Html html() const {
    Html html = paragraph(
        "From the exact period map, about the steady state of each corner. A loop is opened at the "
        "sensor of a target, as a network analyser would, and at each input, which all feedback "
        "must pass. A margin is the distance to instability, either way; an unstable corner has "
        "none.");
    html += margins() + expectations() + key();
    for (int loop = 0; loop < std::min(count(ours.breaks), mostLoopsDrawn); ++loop)
      html += loopCharts(loop);
    return html + paths();
  }

private:
  std::string cornerText(int corner) const {
    return settingsText(system, study.stability.corners[corner].settings);
  }

  void addRow(const Html &name, const Responses &responses, int loop, Table &table) const {
    const Margins &nominal = responses.corners.front().loops[loop].margins;
    std::vector<Html> row{name, placeOf(responses.breaks[loop]), quantity(nominal.crossover, "Hz")};
    const Interval crossovers = responses.crossovers(loop);
    row.emplace_back(crossovers.lower <= crossovers.upper
                         ? quantity(crossovers.lower, "Hz") + " to " +
                               quantity(crossovers.upper, "Hz")
                         : "none");
    for (const Margin margin : {Margin::Phase, Margin::Gain}) {
      const int corner = responses.worstCorner(loop, margin);
      const double least = marginOf(responses.corners[corner].loops[loop].margins, margin);
      row.emplace_back(marginText(margin, marginOf(nominal, margin)));
      row.push_back(element("span",
                            marked(least > 0 ? Tone::Plain : Tone::Bad, marginText(margin, least)),
                            {{"title", cornerText(corner)}}));
    }
    table.add(row);
  }

  Html margins() const {
    Table table("llr", {"Controller", "Opened at", "Crossover", "over the corners", "Phase margin",
                        "least", "Gain margin", "least"});
    for (int loop = 0; loop < count(ours.breaks); ++loop)
      addRow(loop == 0 ? "this design" : "", ours, loop, table);
    for (const RivalDesign &rival : study.rivals)
      for (int loop = 0; loop < count(rival.responses.breaks); ++loop)
        addRow(loop == 0 ? nameOf(rival.rival.kind) : "", rival.responses, loop, table);
    return table.html();
  }

  Html expectations() const {
    Table table("lrl", {"Expected", "At least", "Least", "Where"});
    for (const MarginResult &result : study.margins) {
      const Margin margin = result.expectation.margin;
      table.add({nameOf(margin), marginText(margin, result.expectation.least),
                 marked(result.isMet() ? Tone::Good : Tone::Bad, marginText(margin, result.worst)),
                 placeOf(ours.breaks[result.loop]) + ", with " + cornerText(result.corner)});
    }
    return study.margins.empty() ? Html() : table.html();
  }

  Html key() const {
    std::vector<std::pair<std::string, std::string>> entries{{"line ours", "nominal"}};
    if (ours.corners.size() > 1)
      entries.insert(entries.end(),
                     {{"line ours worst", "the worst corner"},
                      {"band ours", "all " + formatCount(count(ours.corners), "corner")}});
    for (const RivalDesign &rival : study.rivals)
      entries.emplace_back("line " + styleOf(rival.rival.kind),
                           std::string(nameOf(rival.rival.kind)) + ", nominal");
    return legend(entries);
  }

  Html loopCharts(int loop) const {
    const CurveOf curveOf = loopCurve(loop);
    const Bode *nominal = curveOf(ours.corners.front());
    if (!nominal)
      return {};
    const LoopBreak &opened = ours.breaks[loop];
    const int worst = ours.worstCorner(loop, Margin::Phase);
    BodeChart gain(*nominal, {"loop gain (dB)"}, gainInDecibels);
    BodeChart phase(*nominal, {"phase (°)"}, phaseInDegrees);
    for (BodeChart *each : {&gain, &phase}) {
      if (worst > 0)
        each->addLine(curveOf(ours.corners[worst]), "ours worst", cornerText(worst));
      for (const RivalDesign &rival : study.rivals)
        if (const auto &breaks = rival.responses.breaks;
            opened.place == LoopBreak::Place::Sensor && breaks.front().place == opened.place)
          each->addLine(loopCurve(0)(rival.responses.corners.front()), styleOf(rival.rival.kind),
                        std::string(nameOf(rival.rival.kind)));
      each->addCorners(ours, curveOf);
      if (const double at = ours.corners.front().loops[loop].margins.crossover; !std::isnan(at))
        each->chart.addVertical(at);
    }
    gain.chart.addHorizontal(0);
    gain.chart.limitY(shownDecibels, 10);
    phase.chart.addHorizontal(-180);
    phase.chart.limitY(shownDegrees, 45);
    return element("h3", "Loop gain at " + placeOf(opened)) +
           element("div", gain.chart.html() + phase.chart.html(), {{"class", "pair"}});
  }

  Html pathChart(int index, int loudest) const {
    using Kind = DisturbancePath::Kind;
    const DisturbancePath &path = ours.paths[index];
    const std::string ratio =
        study.watched[path.signal].name + " / " + system.plant.disturbances[path.disturbance].name;
    const CurveOf curveOf = pathCurve(index);
    const Bode &peaked = *curveOf(ours.corners[loudest]);
    const double peak = std::abs(peaked.gains[peaked.peak()]), decibels = 20 * std::log10(peak);
    const Bode &nominal = *curveOf(ours.corners.front());
    BodeChart drawn = path.kind == Kind::OutputImpedance
                          ? BodeChart(nominal, {ratio, "Ohm"}, sizeOfGain)
                      : path.kind == Kind::SupplyRejection
                          ? BodeChart(nominal, {"rejection (dB)"}, rejectionInDecibels)
                          : BodeChart(nominal, {ratio + " (dB)"}, gainInDecibels);
    if (loudest > 0)
      drawn.addLine(&peaked, "ours worst", cornerText(loudest));
    for (const RivalDesign &rival : study.rivals)
      drawn.addLine(curveOf(rival.responses.corners.front()), styleOf(rival.rival.kind),
                    std::string(nameOf(rival.rival.kind)));
    drawn.addCorners(ours, curveOf);
    std::string caption = ratio + ": at most " + formatNumber(decibels, 3) + " dB";
    drawn.chart.limitY({decibels - 80, decibels + 40});
    if (path.kind == Kind::OutputImpedance) {
      caption = "Output impedance: at most " + quantity(peak, "Ohm");
      drawn.chart.useLogY();
      drawn.chart.limitY({peak / 1e3, peak * 1e2});
    } else if (path.kind == Kind::SupplyRejection) {
      caption = "Rejection of " + system.plant.disturbances[path.disturbance].name + ": at least " +
                formatNumber(-decibels, 3) + " dB";
      drawn.chart.limitY({-decibels - 40, -decibels + 60});
    }
    return element("figure",
                   element("figcaption",
                           caption + ", at " + quantity(peaked.frequencies[peaked.peak()], "Hz")) +
                       drawn.chart.html());
  }

  Html paths() const {
    Html charts;
    for (int path = 0; path < std::min(count(ours.paths), mostPathsDrawn); ++path)
      if (const std::optional<int> loudest = ours.loudestCorner(path);
          loudest && !ours.corners.front().paths.empty())
        charts += pathChart(path, *loudest);
    if (charts.markup().empty())
      return {};
    return element("h3", "Disturbances, at the stable corners") +
           element("div", charts, {{"class", "pair"}});
  }

  const System &system;
  const Study &study;
  const Responses &ours;
};

} // namespace

std::string marginText(Margin margin, double value) {
  if (value == 0)
    return "unstable";
  return margin == Margin::Phase && std::isfinite(value) ? formatNumber(value, 3) + "°"
                                                         : formatMargin(margin, value);
}

Html responsesSection(const System &system, const Study &study) {
  return ResponsePrinter(system, study).html();
}

} // namespace empcc::report
