#include "backends/report/Chart.h"
#include "backends/report/Sections.h"
#include "ir/Format.h"

#include <algorithm>
#include <cmath>

namespace empcc::report {
namespace {

constexpr int fewestCornersDrawn = 5;

/// A corner at which a limit acts is meant to miss its target.
bool aimsAtTarget(const Corner &corner) { return !corner.meanErrors.empty() && !corner.limited; }

Html errorChart(const Target &target, int index, std::span<const Corner> corners) {
  Vector errors, ranks;
  for (const Corner &corner : corners)
    if (aimsAtTarget(corner)) {
      errors.push_back(corner.meanErrors[index]);
      ranks.push_back(count(errors));
    }
  if (count(errors) < fewestCornersDrawn)
    return {};
  std::ranges::sort(errors);
  Chart chart(Chart::Size::Half, {"corners, from the lowest error"},
              {"mean error of " + target.name, target.unit});
  chart.addDots(ranks, errors, "ours small");
  chart.addHorizontal(0);
  return chart.html();
}

} // namespace

const Corner *furthestCorner(std::span<const Corner> corners, int target) {
  const Corner *furthest = nullptr;
  for (const Corner &corner : corners)
    if (aimsAtTarget(corner) &&
        (!furthest || std::abs(corner.meanErrors[target]) > std::abs(furthest->meanErrors[target])))
      furthest = &corner;
  return furthest;
}

std::string steadyErrorText(const Corner &corner, int index, const Target &target) {
  if (corner.meanErrors.empty())
    return "none";
  // Below this, an integrator's error is that of the search for the steady state.
  constexpr double negligibleShare = 1e-6;
  return quantity(
      std::abs(corner.relativeErrors[index]) < negligibleShare ? 0 : corner.meanErrors[index],
      target.unit);
}

Html steadyErrorOf(const System &system, std::span<const Corner> corners) {
  Table table("lrrrl", {"Target", "Nominal", "Largest", "as a share", "Where"});
  Html charts;
  bool hasRows = false;
  for (int i = 0; i < count(system.targets); ++i)
    if (const Corner *furthest = furthestCorner(corners, i)) {
      const Target &target = system.targets[i];
      const double share = std::abs(furthest->relativeErrors[i]);
      const bool isNone = share < 1e-5;
      hasRows = true;
      table.add({target.name, steadyErrorText(corners.front(), i, target),
                 steadyErrorText(*furthest, i, target), isNone ? "under 0.001 %" : percent(share),
                 isNone ? "" : settingsText(system, furthest->settings)});
      if (!isNone)
        charts += errorChart(target, i, corners);
    }
  if (!hasRows)
    return {};
  const auto limited = std::ranges::count_if(corners, &Corner::limited);
  return element("h3", "Steady error") +
         paragraph("The mean over a period less the target, in the steady state of each corner." +
                   (limited == 0 ? ""
                                 : " A limit acts at " + formatCount(limited, "corner") +
                                       ", left out here.")) +
         table.html() + element("div", charts, {{"class", "pair"}});
}

} // namespace empcc::report
