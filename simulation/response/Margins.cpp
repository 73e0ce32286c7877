#include "simulation/response/Margins.h"

#include "ir/Format.h"

namespace empcc {

std::string_view nameOf(Margin margin) {
  return margin == Margin::Phase ? "phase margin" : "gain margin";
}

double marginOf(const Margins &margins, Margin margin) {
  return margin == Margin::Phase ? margins.phase : margins.gain;
}

std::string formatMargin(Margin margin, double value) {
  if (!std::isfinite(value))
    return std::isnan(value) ? "unknown" : "unlimited";
  return formatNumber(value, 3) + (margin == Margin::Phase ? " degrees" : " dB");
}

MarginResult leastMargin(const Responses &responses, Margin margin) {
  MarginResult least{{margin}, INFINITY};
  for (int loop = 0; loop < count(responses.breaks) && !std::isnan(least.worst); ++loop) {
    const int corner = responses.worstCorner(loop, margin);
    if (const double value = marginOf(responses.corners[corner].loops[loop].margins, margin);
        !(value >= least.worst))
      least = {{margin}, value, corner, loop};
  }
  return least;
}

std::vector<MarginResult> judgeMargins(const System &system, const Responses &responses) {
  std::vector<MarginResult> results;
  for (const MarginExpectation &expectation : system.margins)
    results.emplace_back(leastMargin(responses, expectation.margin)).expectation = expectation;
  return results;
}

void reportMissedMargins(const System &system, std::span<const MarginResult> results,
                         const Responses &responses, std::span<const Corner> corners,
                         Diagnostics &diagnostics) {
  for (const MarginResult &result : results) {
    if (result.isMet())
      continue;
    const auto &[margin, least, location] = result.expectation;
    const Corner &corner = corners[result.corner];
    const std::string name(nameOf(margin));
    const std::string place = placeOf(system, corner);
    if (!corner.spectralRadius) {
      diagnostics.error(location, "there is no " + name + ": no steady state was found " + place)
          .help("narrow the domain or the tolerances to what the inputs can hold");
      continue;
    }
    if (corner.isUnstable()) {
      diagnostics.error(location, "there is no " + name + ": the loop is unstable " + place)
          .help("weigh the inputs more, or narrow the tolerances or the domain");
      continue;
    }
    const LoopBreak &opened = responses.breaks[result.loop];
    const double crossover = responses.corners[result.corner].loops[result.loop].margins.crossover;
    diagnostics
        .error(location, "the " + name + " is " + formatMargin(margin, result.worst) +
                             ", below the limit of " + formatMargin(margin, least))
        .note({}, "it is least " + place)
        .note({}, std::string("the loop is opened at the ") +
                      (opened.place == LoopBreak::Place::Sensor ? "sensor of '" : "input '") +
                      opened.name + "'" +
                      (std::isnan(crossover)
                           ? ""
                           : ", and crosses over at " + formatQuantity(crossover, "Hz")))
        .help("--emit=report draws the loop gain; --emit=tuned searches the weights");
  }
}

} // namespace empcc
