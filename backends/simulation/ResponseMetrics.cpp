// The frequency responses, the physical limits and the rivals, as members of the metrics.

#include "backends/simulation/MetricsParts.h"

#include <numbers>
#include <set>

namespace empcc {
namespace {

/// A response is good to about 0.1 %.
constexpr int responseDigits = 5;
constexpr std::array bothMargins{Margin::Phase, Margin::Gain};

const char *marginKey(Margin margin) {
  return margin == Margin::Phase ? "phase_margin_degrees" : "gain_margin_db";
}

void writeMargins(const Margins &margins, JsonWriter &out) {
  out.number("crossover", margins.crossover);
  for (const Margin margin : bothMargins)
    out.number(marginKey(margin), marginOf(margins, margin));
}

class ResponseWriter {
public:
  ResponseWriter(const System &system, const Study &study, const Responses &responses,
                 JsonWriter &out)
      : system(system), study(study), responses(responses), out(out) {}

  void write(std::span<const MarginResult> expectations) {
    out.attributeObject("responses", [&] {
      for (const Margin margin : bothMargins)
        out.number(marginKey(margin), leastMargin(responses, margin).worst);
      out.objects("expectations", expectations, [&](const MarginResult &result) {
        out.text("figure", marginKey(result.expectation.margin));
        out.number("limit", result.expectation.least);
        out.flag("passed", result.isMet());
        out.number("worst", result.worst);
        out.number("corner", result.corner);
        out.number("loop", result.loop);
      });
      int loop = 0, path = 0;
      out.objects("loops", responses.breaks, [&](const LoopBreak &) { writeLoop(loop++); });
      out.objects("disturbances", responses.paths,
                  [&](const DisturbancePath &) { writePath(path++); });
    });
  }

private:
  void writeList(llvm::StringRef key, Row values) { out.list(key, values, responseDigits); }

  void writeByCorner(llvm::StringRef key,
                     llvm::function_ref<double(const CornerResponse &)> valueAt) {
    Vector values;
    for (const CornerResponse &corner : responses.corners)
      values.push_back(valueAt(corner));
    writeList(key, values);
  }

  void writeCurve(int corner, const Bode &bode) {
    out.number("corner", corner);
    writeList("frequency", bode.frequencies);
    writeList("gain_db", bode.decibels());
    writeList("phase_degrees", bode.degrees(-90));
  }

  void writeLoop(int loop) {
    const LoopBreak &opened = responses.breaks[loop];
    out.text("at", opened.place == LoopBreak::Place::Sensor ? "sensor" : "input");
    out.text("signal", opened.name);
    out.attributeObject("nominal",
                        [&] { writeMargins(responses.corners[0].loops[loop].margins, out); });
    std::set<int> drawn{0};
    out.attributeObject("least", [&] {
      out.number("crossover", responses.crossovers(loop).lower);
      for (const Margin margin : bothMargins) {
        const int corner = responses.worstCorner(loop, margin);
        out.number(marginKey(margin),
                   marginOf(responses.corners[corner].loops[loop].margins, margin));
        out.number(margin == Margin::Phase ? "phase_margin_corner" : "gain_margin_corner", corner);
        drawn.insert(corner);
      }
    });
    out.attributeObject("corners", [&] {
      writeByCorner("crossover",
                    [&](const CornerResponse &at) { return at.loops[loop].margins.crossover; });
      for (const Margin margin : bothMargins)
        writeByCorner(marginKey(margin), [&](const CornerResponse &at) {
          return marginOf(at.loops[loop].margins, margin);
        });
    });
    out.objects("curves", drawn, [&](int corner) {
      writeCurve(corner, responses.corners[corner].loops[loop].gain);
    });
  }

  void writePath(int index) {
    constexpr const char *kinds[] = {"output_impedance", "supply_rejection", "other"};
    const DisturbancePath &path = responses.paths[index];
    out.text("kind", kinds[static_cast<int>(path.kind)]);
    out.text("disturbance", system.plant.disturbances[path.disturbance].name);
    out.text("signal", study.watched[path.signal].name);
    const auto peakAt = [&](const CornerResponse &at) {
      return at.paths.empty() ? NAN : std::abs(at.paths[index].gains[at.paths[index].peak()]);
    };
    std::set<int> drawn;
    if (!responses.corners[0].paths.empty())
      drawn.insert(0);
    if (const std::optional<int> corner = responses.loudestCorner(index)) {
      const Bode &bode = responses.corners[*corner].paths[index];
      out.number("peak", peakAt(responses.corners[*corner]));
      out.number("peak_frequency", bode.frequencies[bode.peak()]);
      out.number("peak_corner", *corner);
      drawn.insert(*corner);
    }
    writeByCorner("peaks", peakAt);
    out.objects("curves", drawn,
                [&](int corner) { writeCurve(corner, responses.corners[corner].paths[index]); });
  }

  const System &system;
  const Study &study;
  const Responses &responses;
  JsonWriter &out;
};

void writeRivalDesign(const System &system, const Study &study, const RivalDesign &design,
                      JsonWriter &out) {
  constexpr double radiansPerTurn = 2 * std::numbers::pi;
  const Rival &rival = design.rival;
  const bool inAmperes = rival.kind == RivalKind::CurrentMode;
  writeMargins(design.responses.corners[0].loops[0].margins, out);
  out.number("integral_gain", rival.compensator.integralGain * (inAmperes ? rival.slope : 1));
  out.number("zero", rival.compensator.zero / radiansPerTurn);
  out.number("pole", rival.compensator.pole / radiansPerTurn);
  if (inAmperes)
    out.number("slope", rival.slope / system.period);
  out.flag("suits_all_corners", design.suitsAllCorners);
  out.number("spectral_radius",
             design.corners[worstCornerOf(design.corners)].spectralRadius.value_or(NAN));
  ResponseWriter(system, study, design.responses, out).write({});
}

} // namespace

const char *keyOf(RivalKind kind) {
  return kind == RivalKind::TypeThree ? "baseline" : "current_mode";
}

void writeResponsesAndRivals(const System &system, const Study &study, JsonWriter &out) {
  ResponseWriter(system, study, study.responses, out).write(study.margins);
  for (const RivalDesign &design : study.rivals)
    out.attributeObject(keyOf(design.rival.kind),
                        [&] { writeRivalDesign(system, study, design, out); });
}

void writeLimitsAndComparison(const Study &study, const ScenarioStudy &studied, JsonWriter &out) {
  out.objects("least_deviations", studied.limits, [&](const StepLimit &limit) {
    out.number("run", limit.run);
    out.number("time", studied.scenario.events[limit.event].time);
    out.text("signal", study.watched[limit.target].name);
    out.number(figureKeys[limit.figure], 100 * limit.share);
    out.flag("global", limit.isGlobal);
  });
  if (!studied.comparison)
    return;
  const RivalComparison &comparison = *studied.comparison;
  out.attributeObject("worst_moment", [&] {
    for (int i = 0; i < count(comparison.figures); ++i)
      out.attributeObject(i == 0 ? "design" : keyOf(study.rivals[i - 1].rival.kind), [&] {
        for (const Figure figure : allFigures)
          out.number(figureKeys[figure], figureFactors[figure] * comparison.figures[i][figure]);
      });
    out.attributeObject("limit", [&] {
      for (const Figure figure : allFigures)
        if (const std::optional<StepLimit> limit = largestLimit(comparison.limits, figure))
          out.number(figureKeys[figure], 100 * limit->share);
    });
  });
}

} // namespace empcc
