#include "ir/System.h"

namespace empcc {

Vector Plant::nominalParameters() const {
  Vector values;
  for (const PlantParameter &parameter : parameters)
    values.push_back(parameter.nominal);
  return values;
}

std::vector<std::string> System::signalNames() const {
  std::vector<std::string> names;
  for (const auto *group :
       {&plant.states, &plant.inputs, &plant.disturbances, &plant.outputs, &references})
    for (const Signal &signal : *group)
      names.push_back(signal.name);
  return names;
}

const Signal &System::signalOf(Variable variable) const {
  switch (variable.kind) {
  case Variable::Kind::PlantParameter:
    return plant.parameters[variable.index];
  case Variable::Kind::State:
    return plant.states[variable.index];
  case Variable::Kind::Disturbance:
    return plant.disturbances[variable.index];
  case Variable::Kind::Reference:
    return references[variable.index];
  case Variable::Kind::Phase: {
    static const Signal phase{"phase"};
    return phase;
  }
  case Variable::Kind::PreviousInput:
    break;
  }
  return plant.inputs[variable.index];
}

} // namespace empcc
