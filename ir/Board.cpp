#include "ir/Board.h"

namespace empcc {

std::vector<std::string> Board::sourceNames(std::span<const std::string> controls) const {
  std::vector<std::string> names = namesOf(sensors);
  for (const Filter &filter : dynamics.filters)
    names.push_back(filter.name);
  for (const std::string &control : controls)
    names.push_back("prev(" + control + ")");
  for (const Ramp &ramp : dynamics.ramps)
    names.push_back(ramp.name);
  for (const Integrator &integrator : dynamics.integrators)
    names.push_back(integrator.name);
  return names;
}

} // namespace empcc
