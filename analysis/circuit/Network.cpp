#include "analysis/circuit/Network.h"

#include "ir/Diagnostics.h"
#include "math/LinearAlgebra.h"

#include <algorithm>
#include <utility>

namespace empcc {
namespace {

/// A smaller gain is the rounding noise of one that is 0.
constexpr double noise = 1e-12;

LinearForm constant(double volts) { return {{{Topology::one, volts}}}; }

} // namespace

void LinearForm::add(double factor, const LinearForm &other) {
  for (const auto &[slot, gain] : other.terms) {
    const auto same = std::ranges::find(terms, slot, &std::pair<int, double>::first);
    if (same == terms.end())
      terms.emplace_back(slot, factor * gain);
    else
      same->second += factor * gain;
  }
}

/// The unknowns are the voltages of the nets, then the currents of the capacitors, each of which
/// is a source of the voltage of its state.
bool Network::solveCluster(const Topology::Cluster &cluster) {
  const int nets = count(cluster.nets), size = nets + count(cluster.capacitors);
  const auto indexOf = [&](int slot) {
    return static_cast<int>(std::ranges::find(cluster.nets, slot) - cluster.nets.begin());
  };
  Matrix left(size, size);
  std::vector<LinearForm> right(size);
  // Adds gain * (the voltage of slot) to the left side of an equation.
  const auto stamp = [&](int equation, int slot, double gain) {
    if (indexOf(slot) < nets)
      left(equation, indexOf(slot)) += gain;
    else
      right[equation].add(-gain, {{{slot, 1}}});
  };
  for (const int index : cluster.resistors) {
    const auto [a, b, quantity] = topology->resistors[index];
    for (const auto &[here, there] : {std::pair(a, b), std::pair(b, a)})
      if (indexOf(here) < nets) {
        stamp(indexOf(here), here, 1 / values[quantity]);
        stamp(indexOf(here), there, -1 / values[quantity]);
      }
  }
  for (int k = 0; k < count(cluster.capacitors); ++k) {
    const Topology::Branch &capacitor = topology->capacitors[cluster.capacitors[k]];
    for (const auto &[slot, sign] : {std::pair(capacitor.a, 1.0), std::pair(capacitor.b, -1.0)}) {
      stamp(nets + k, slot, sign);
      if (indexOf(slot) < nets)
        left(indexOf(slot), nets + k) += sign;
    }
    stamp(nets + k, Topology::firstInput + cluster.capacitors[k], -1);
  }
  for (const int reader : cluster.readers) {
    const Topology::Unit &unit = topology->units[reader];
    for (int side = 0; side < 2; ++side)
      if (indexOf(unit.inputs[side]) < nets)
        stamp(indexOf(unit.inputs[side]), Topology::one,
              values[unit.quantity + 1] + (side == 0 ? 0.5 : -0.5) * values[unit.quantity + 2]);
  }

  const std::optional<Matrix> gains =
      size == 1 && left(0, 0) > 0 ? Matrix{{1 / left(0, 0)}} : inverse(left);
  if (!gains)
    return false;
  for (int i = 0; i < size; ++i) {
    LinearForm &form = i < nets ? forms[cluster.nets[i]] : currents[cluster.capacitors[i - nets]];
    form = {};
    for (int j = 0; j < size; ++j)
      form.add((*gains)(i, j), right[j]);
    if (i < nets) {
      std::erase_if(form.terms, [](const auto &term) { return std::abs(term.second) < noise; });
      resistances[cluster.nets[i]] = (*gains)(i, i);
    }
  }
  return true;
}

Network::Step Network::stepOf(const Topology::Unit &unit) const {
  const Part &part = *unit.part;
  Step step{&unit, part.kind};
  if (part.kind == PartKind::Reference) {
    step.form = constant(values[unit.quantity]);
  } else if (part.kind == PartKind::Switch) {
    step.form = constant(values[unit.quantity]);
    step.form.add(1, forms[unit.inputs[0]]);
  } else if (part.kind == PartKind::Gate) {
    const std::string function = part.text(PartText::Function);
    step.negates = function.starts_with("n");
    if (function.ends_with("or"))
      step.function = function == "xor" ? Step::Function::Xor : Step::Function::Or;
  } else if (part.kind == PartKind::Multiplexer) {
    step.dataInputs = part.inputCount();
  } else {
    step.form = constant(values[unit.quantity]);
    step.form.add(1, forms[unit.inputs[0]]);
    step.form.add(-1, forms[unit.inputs[1]]);
  }
  if (part.kind == PartKind::Comparator)
    step.form.add(1, constant(values[unit.quantity + 3]));
  if (part.kind != PartKind::OpAmp)
    return step;

  const double margin = std::min(part.figure(PartFigure::OutputMargin), supply() / 2);
  step.rails = {margin, supply() - margin};
  if (unit.state) {
    const bool follows = unit.block == BlockKind::Ramp;
    step.form = constant(unit.scale.offset + (follows ? values[unit.quantity] : 0));
    step.form.add(unit.scale.gain, forms[unit.state]);
    step.form.add(1, forms[unit.base]);
    step.feedback = 1;
    return step;
  }
  step.feedback = 1 / part.figure(PartFigure::OpenLoopGain);
  std::erase_if(step.form.terms, [&](const auto &term) {
    step.feedback -= term.first == unit.output ? term.second : 0;
    return term.first == unit.output;
  });
  for (auto &term : step.form.terms)
    term.second /= step.feedback;
  return step;
}

/// Blocks are nearly in order already, so a few sweeps do.
bool Network::sortSteps() {
  std::vector<bool> isPending(forms.size());
  for (const Step &step : steps)
    isPending[step.unit->output] = true;
  const auto waits = [&](const LinearForm &form) {
    return std::ranges::any_of(form.terms, [&](const auto &term) { return isPending[term.first]; });
  };
  for (std::vector<Step> pending = std::exchange(steps, {}); !pending.empty();) {
    std::vector<Step> later;
    for (Step &step : pending) {
      const bool readsNets = step.kind == PartKind::Gate || step.kind == PartKind::Multiplexer;
      if (readsNets
              ? std::ranges::any_of(step.unit->inputs, [&](int slot) { return waits(forms[slot]); })
              : waits(step.form)) {
        later.push_back(std::move(step));
      } else {
        isPending[step.unit->output] = false;
        steps.push_back(std::move(step));
      }
    }
    if (later.size() == pending.size())
      return false;
    pending = std::move(later);
  }
  return true;
}

std::optional<Network> Network::solve(std::shared_ptr<const Topology> topology, Vector values) {
  Network network;
  network.topology = std::move(topology);
  network.values = std::move(values);
  const Topology &shape = *network.topology;
  for (int slot = 0; slot < count(shape.nets); ++slot)
    network.forms.push_back({{{slot, 1}}});
  network.resistances.resize(shape.nets.size());
  network.currents.resize(shape.capacitors.size());
  for (const Topology::Cluster &cluster : shape.clusters)
    if (!network.solveCluster(cluster))
      return std::nullopt;
  for (const Topology::Unit &unit : shape.units)
    network.steps.push_back(network.stepOf(unit));
  const auto latches = [](const Step &step) {
    return step.kind == PartKind::OpAmp && !(step.feedback > 0);
  };
  if (std::ranges::any_of(network.steps, latches) || !network.sortSteps())
    return std::nullopt;
  return network;
}

std::optional<Network> Network::nominal(const Circuit &circuit, const Board &board, double period,
                                        Diagnostics &diagnostics) {
  const auto topology = std::make_shared<const Topology>(circuit, board, period);
  std::optional<Network> network = solve(topology, topology->nominalValues());
  if (!network)
    diagnostics.error(circuit.location, "the circuit has no unique solution")
        .help("give every op-amp negative feedback, and every loop of blocks a capacitor");
  return network;
}

bool Network::logic(const Step &step, Row slots) const {
  int high = 0;
  for (const int input : step.unit->inputs)
    high += slots[input] > supply() / 2;
  if (step.function == Step::Function::Xor)
    return high % 2 == 1;
  return (step.function == Step::Function::Or ? high > 0 : high == count(step.unit->inputs)) !=
         step.negates;
}

int Network::selected(const Step &step, Row slots) const {
  const std::vector<int> &inputs = step.unit->inputs;
  int code = 0;
  for (int i = count(inputs) - 1; i >= step.dataInputs; --i)
    code = 2 * code + (slots[inputs[i]] > supply() / 2);
  return code < step.dataInputs ? inputs[code] : Topology::ground;
}

bool Network::evaluate(Row inputs, std::span<double> slots, const Override &override) const {
  slots[Topology::ground] = 0;
  slots[Topology::one] = 1;
  std::ranges::copy(inputs, slots.begin() + Topology::firstInput);
  for (const int slot : topology->supplied)
    slots[slot] = supply();
  for (const auto &[slot, quantity, zero] : topology->amplifiers)
    slots[slot] += values[quantity] + values[quantity + 1] * (slots[slot] - zero);
  bool isLinear = true;
  for (const Step &step : steps) {
    double value = step.form.at(slots);
    if (step.kind == PartKind::OpAmp && !override.ignoresRails) {
      const double limited = std::clamp(value, step.rails.lower, step.rails.upper);
      isLinear = isLinear && (limited == value || step.unit->block != BlockKind::Estimator);
      value = limited;
    } else if (step.kind == PartKind::Comparator) {
      value = (override.bits.empty() ? value : override.bits[step.unit->output]) > 0 ? supply() : 0;
    } else if (step.kind == PartKind::Gate) {
      value = logic(step, slots) ? supply() : 0;
    } else if (step.kind == PartKind::Multiplexer) {
      value = voltage(selected(step, slots), slots);
    }
    slots[step.unit->output] = value;
  }
  return isLinear;
}

Matrix Network::rowsOf(int size, const std::function<Vector(Row slots)> &read) const {
  const int inputs = topology->inputCount();
  Matrix rows(size, inputs + 1);
  Vector slots(forms.size());
  for (int j = inputs; j >= 0 && size > 0; --j) {
    Vector point(inputs);
    if (j < inputs)
      point[j] = 1;
    evaluate(point, slots, {.ignoresRails = true});
    const Vector found = read(slots);
    for (int i = 0; i < size; ++i)
      rows(i, j) = found[i] - (j < inputs ? rows(i, inputs) : 0);
  }
  return rows;
}

Matrix Network::dynamics() const {
  return rowsOf(count(currents), [&](Row slots) {
    Vector rates;
    for (int i = 0; i < count(currents); ++i)
      rates.push_back(currents[i].at(slots) / values[topology->capacitors[i].quantity]);
    return rates;
  });
}

/// The fans are solved without their capacitors, and the - fan's resistance turns what they then
/// differ by into the current of the feedback capacitor.
Vector Network::integratorErrors(Row slots) const {
  Vector errors(topology->integratorCount);
  for (const Topology::Unit &unit : topology->units)
    if (unit.block == BlockKind::Integrator) {
      const double volts = voltage(unit.inputs[0], slots) - voltage(unit.inputs[1], slots) +
                           values[unit.quantity] -
                           slots[unit.output] / unit.part->figure(PartFigure::OpenLoopGain);
      errors[unit.state - topology->firstIntegrator()] =
          volts * unit.time /
          (resistances[unit.inputs[1]] * values[unit.capacitor] * unit.scale.gain);
    }
  return errors;
}

double Network::unwindingRate(int integrator, Row slots) const {
  const auto unit = std::ranges::find(topology->units, topology->firstIntegrator() + integrator,
                                      &Topology::Unit::state);
  if (unit == topology->units.end())
    return 0;
  return voltage(unit->unwinder, slots) * unit->unwindingConductance /
         (values[unit->capacitor] * unit->scale.gain);
}

Matrix Network::integratorErrors() const {
  return rowsOf(topology->integratorCount, [&](Row slots) { return integratorErrors(slots); });
}

} // namespace empcc
