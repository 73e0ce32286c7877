#include "ir/Readings.h"

#include <algorithm>

namespace empcc {

std::vector<std::string> readingNames(const Problem &problem) {
  const Board &board = *problem.board;
  std::vector<std::string> names = namesOf(problem.domain.parameters);
  for (const Sensor &sensor : board.sensors)
    names.push_back("sensed." + sensor.name);
  for (const Ramp &ramp : board.dynamics.ramps)
    names.push_back(ramp.name);
  for (const Integrator &integrator : board.dynamics.integrators)
    names.push_back(integrator.name);
  return names;
}

std::vector<std::string> slackNames(const Problem &problem) {
  std::vector<std::string> names = namesOf(problem.controls);
  for (std::string &name : readingNames(problem))
    names.push_back(std::move(name));
  return names;
}

std::vector<std::string> recursionSourceNames(const Problem &problem) {
  const Board &board = *problem.board;
  std::vector<std::string> names = board.sourceNames(namesOf(problem.controls));
  const std::vector<std::string> memory = namesOf(board.dynamics.recursion->memory);
  const auto first = names.begin() + count(board.sensors);
  names.insert(names.erase(first, first + count(board.dynamics.filters)), memory.begin(),
               memory.end());
  return names;
}

bool rises(const Ramp &ramp, const Problem &problem) {
  const std::vector<Parameter> &parameters = problem.domain.parameters;
  const std::vector<Sensor> &sensors = problem.board->sensors;
  double goal = ramp.goal.back();
  for (int i = 0; i < count(parameters); ++i) {
    const auto pin = std::ranges::find(sensors, parameters[i].name, &Sensor::name);
    const double sensed =
        pin == sensors.end() ? 0 : ramp.goal[count(parameters) + (pin - sensors.begin())];
    goal += (ramp.goal[i] + sensed) * parameters[i].range.centre();
  }
  return goal >= 0;
}

bool isSized(const Dynamics &dynamics) {
  return std::ranges::all_of(dynamics.ramps, [](const Ramp &ramp) { return ramp.lead > 0; }) &&
         std::ranges::all_of(
             dynamics.integrators,
             [](const Integrator &z) { return z.time > 0 && z.range.width() > 0; }) &&
         std::ranges::none_of(dynamics.limits,
                              [](const Limit &limit) { return limit.guards.empty(); });
}

bool isSized(const Problem &problem) { return !problem.board || isSized(problem.board->dynamics); }

} // namespace empcc
