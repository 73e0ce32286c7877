#include "backends/spice/PlantModel.h"

#include <algorithm>
#include <bit>

namespace empcc::spice {
namespace {

/// As shares of the period: when a discrete plant works out its next state, which is while the
/// inputs are held, and when that state becomes the present one.
constexpr Interval stepping{0.78, 0.88}, shifting{0.001, 0.101};
/// A register settles for this many time constants.
constexpr double registerSpeed = 16;
/// A difference of coefficients below this share of them is rounding noise.
constexpr double cancellation = 1e-13;

/// The coefficient of the product of the switches in the set `switches`, when an entry is written
/// as a polynomial in their positions: an alternating sum over the subsets.
std::map<FormulaId, int> productTerms(const Plant &plant, FormulaMatrix Plant::Mode::*matrix,
                                      int entry, unsigned switches) {
  std::map<FormulaId, int> weights;
  for (unsigned mode = 0; mode <= switches; ++mode)
    if ((mode & switches) == mode)
      weights[(plant.modes[mode].*matrix).entries[entry]] +=
          std::popcount(switches ^ mode) % 2 == 0 ? 1 : -1;
  std::erase_if(weights, [](const auto &term) { return term.second == 0; });
  return weights;
}

double sumOfTerms(const std::map<FormulaId, int> &terms, Row formulas) {
  double total = 0, largest = 0;
  for (const auto &[id, weight] : terms) {
    total += weight * formulas[id];
    largest = std::max(largest, std::abs(formulas[id]));
  }
  return std::abs(total) > cancellation * largest ? total : 0;
}

} // namespace

PlantModel::PlantModel(const Problem &problem, Deck &deck)
    : courses(deck), problem(problem), plant(deck.system.plant), deck(deck),
      firstInput(count(plant.states)), firstDisturbance(firstInput + count(plant.inputs)),
      firstOutput(firstDisturbance + count(plant.disturbances)),
      firstReference(firstOutput + count(plant.outputs)) {
  for (const std::string &name : deck.system.signalNames()) {
    nodes.push_back(deck.names.claim(name));
    signals.push_back(voltage(nodes.back()));
  }
}

const std::string &PlantModel::inputNode(int input) const { return nodes[firstInput + input]; }

void PlantModel::write(const PowerStage &stage, const std::vector<SwitchCommand> &commands,
                       const Matrix &starts) {
  writeScenario();
  const std::vector<std::string> states(signals.begin(), signals.begin() + firstInput);
  Switching switching = writePowerStage(problem, stage, commands, states, deck, courses);
  positions = switching.positions;
  sensed = signals;

  deck.heading("The plant " + plant.name + ".");
  for (int output = firstOutput; output < firstReference; ++output)
    deck.drive(nodes[output],
               equation(nodes[output], &Plant::Mode::outputs, output - firstOutput, signals));
  if (!plant.continuous) {
    writeDiscreteStates(starts);
    return;
  }
  for (int state = 0; state < firstInput; ++state) {
    std::vector<std::string> &terms = switching.losses[state];
    terms.insert(terms.begin(),
                 equation("der_" + nodes[state], &Plant::Mode::dynamics, state, signals));
    // No mode has every switch of a bridge open, so the plant waits for the lock-out to end.
    deck.integrate(nodes[state], positions.empty() ? sum(terms) : deck.whileEnabled(sum(terms)),
                   startOf(state, starts));
  }
}

void PlantModel::writeScenario() {
  if (firstDisturbance < firstOutput || firstReference < count(nodes))
    deck.heading("What the scenario sets.");
  for (int i = firstDisturbance; i < firstOutput; ++i)
    courses.write(nodes[i], {Variable::Kind::Disturbance, i - firstDisturbance});
  for (int i = firstReference; i < count(nodes); ++i)
    courses.write(nodes[i], {Variable::Kind::Reference, i - firstReference});
}

/// Each state is two registers, of which one follows the other in turn.
void PlantModel::writeDiscreteStates(const Matrix &starts) {
  const auto follower = [&](const char *name, Interval when) {
    const std::string clock = deck.pulse(name, 1, when.lower, when.upper);
    return literal(registerSpeed / (when.width() * deck.system.period)) + "*" + voltage(clock);
  };
  const std::string step = follower("stepping", stepping), shift = follower("shifting", shifting);
  for (int state = 0; state < firstInput; ++state) {
    const std::string ahead = deck.names.claim(nodes[state] + "_ahead");
    const std::string start = startOf(state, starts);
    const std::string next =
        equation("next_" + nodes[state], &Plant::Mode::dynamics, state, signals);
    sensed[state] = voltage(ahead);
    deck.integrate(ahead, step + "*(" + next + "-" + sensed[state] + ")", start);
    deck.integrate(nodes[state], shift + "*(" + sensed[state] + "-" + signals[state] + ")", start);
  }
  for (int output = firstOutput; output < firstReference; ++output) {
    const std::string name = nodes[output] + "_ahead";
    sensed[output] = voltage(
        deck.define(name, equation(name, &Plant::Mode::outputs, output - firstOutput, sensed)));
  }
}

std::string PlantModel::equation(const std::string &name, FormulaMatrix Plant::Mode::*matrix,
                                 int row, const std::vector<std::string> &variables) {
  const int columns = firstOutput + 1;
  std::vector<std::string> terms;
  for (unsigned switches = 0; switches < plant.modes.size(); ++switches)
    for (int column = 0; column < columns; ++column) {
      std::string title = name + "_by", factors;
      for (int bit = 0; bit < count(positions); ++bit)
        if ((switches >> bit & 1) != 0) {
          title += "_" + inputNode(plant.switches[bit]);
          factors += "*" + positions[bit];
        }
      if (column < firstOutput) {
        title += "_" + nodes[column];
        factors += "*" + variables[column];
      }
      const std::string coefficient = coefficientOf(factors.empty() ? name + "_constant" : title,
                                                    matrix, row * columns + column, switches);
      if (coefficient != "0")
        terms.push_back(coefficient == "1" && !factors.empty() ? factors.substr(1)
                                                               : coefficient + factors);
    }
  return sum(terms);
}

std::string PlantModel::coefficientOf(const std::string &name, FormulaMatrix Plant::Mode::*matrix,
                                      int entry, unsigned switches) {
  const std::map<FormulaId, int> terms = productTerms(plant, matrix, entry, switches);
  if (std::ranges::none_of(terms, [&](const auto &term) { return courses.glides(term.first); }))
    return deck.ofConditions(name, [&](const Conditions &now) {
      return sumOfTerms(terms, plant.formulas.evaluate(now.parameters));
    });
  std::vector<std::string> texts;
  for (const auto &[id, weight] : terms)
    texts.push_back(literal(weight) + "*" + courses.ofParameters(id));
  return "(" + sum(texts) + ")";
}

std::string PlantModel::startOf(int state, const Matrix &starts) {
  return deck.ofRun(nodes[state] + "_start", [&](int run) { return starts(run, state); });
}

} // namespace empcc::spice
