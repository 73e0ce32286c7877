#include "backends/report/Sections.h"
#include "ir/Format.h"
#include "ir/Readings.h"

#include <algorithm>
#include <cmath>

namespace empcc::report {
namespace {

/// A sensor is called by its signal's name, as the reader knows it.
std::vector<std::string> shownReadings(const Problem &problem) {
  std::vector<std::string> names = readingNames(problem);
  const std::vector<std::string> sensors = namesOf(problem.board->sensors);
  std::ranges::transform(sensors, names.begin() + problem.domain.dimension(), [](const auto &name) {
    return name.find(' ') == std::string::npos ? name : "(" + name + ")";
  });
  return names;
}

Html guardsOf(const Problem &problem, const Limit &limit) {
  Html html;
  for (const Guard &guard : limit.guards)
    html +=
        element("div", code(problem.controls[guard.control].name + (guard.upper ? " ≤ " : " ≥ ") +
                            formatAffine(guard.bound, shownReadings(problem), 4)));
  return limit.guards.empty() ? Html("needs no guard") : html;
}

} // namespace

Html surroundingsSection(const Problem &problem) {
  const Dynamics &dynamics = problem.board->dynamics;
  const std::vector<Target> &targets = problem.system->targets;
  Table table("l", {"Statement", "What the compiler made of it"});
  for (const Ramp &ramp : dynamics.ramps) {
    const Target &target = targets[ramp.target];
    table.add({code("ramp " + target.name),
               "The target moves at " + quantity(ramp.rate, target.unit + "/s") +
                   ". It stays at most " + quantity(ramp.lead, target.unit) +
                   " ahead of what is measured, and on its way at most " +
                   quantity(ramp.lag, target.unit) + " behind."});
  }
  for (const Integrator &integrator : dynamics.integrators)
    table.add({integrator.target ? code("integrate " + targets[*integrator.target].name)
                                 : code(integrator.name),
               "The error is integrated over " + quantity(integrator.time, "s") + ", and " +
                   (integrator.target ? "moves the target" : "trims its limit") + " by " +
                   quantity(integrator.range.lower, integrator.unit) + " to " +
                   quantity(integrator.range.upper, integrator.unit) + "."});
  for (const Limit &limit : dynamics.limits)
    table.add({code("limit " + (limit.ofMean ? "mean(" + limit.name + ")" : limit.name) +
                    (limit.upper ? " ≤ " : " ≥ ") + quantity(limit.bound, limit.unit, 4)),
               guardsOf(problem, limit)});
  if (!dynamics.holds)
    table.add({code("hold none"), "The law drives the modulator all the time, through a lag of " +
                                      quantity(dynamics.lag, "s") + "."});
  return table.html();
}

} // namespace empcc::report
