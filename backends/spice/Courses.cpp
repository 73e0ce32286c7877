#include "backends/spice/Courses.h"

#include <algorithm>
#include <cmath>

namespace empcc::spice {
namespace {

using Op = Formulas::Op;

/// A longer expression gets a node, so that one that is read many times is written once.
constexpr size_t longestExpression = 160;

bool isSameVariable(Variable a, Variable b) { return a.kind == b.kind && a.index == b.index; }

double valueUnder(Variable variable, const Conditions &now) {
  return (variable.kind == Variable::Kind::PlantParameter ? now.parameters
          : variable.kind == Variable::Kind::Disturbance  ? now.disturbances
                                                          : now.references)[variable.index];
}

/// It lasts until the next begins: a straight line, or else a formula.
struct Stretch {
  double start = 0, value = 0, slope = 0;
  std::optional<FormulaId> formula = {};
  /// That whose parameters the formula reads.
  int window = 0;
  /// Whether the line may begin elsewhere than the last one ended.
  bool jumps = true;
  bool isSlope = false;

  double lineAt(double time) const { return formula ? 0 : value + slope * (time - start); }
};

/// Every run of a scenario has the same kinds of stretch in the same order.
std::vector<Stretch> stretchesOf(const Deck &deck, int run, Variable variable) {
  std::vector<Stretch> course{{0, valueUnder(variable, deck.conditionsIn(run, 0))}};
  for (const Setting &setting : deck.runs[run].following)
    if (isSameVariable(setting.variable, variable))
      course[0].formula = setting.formula;
  for (int event = 0; event < count(deck.runs[run].events); ++event)
    for (const Setting &setting : deck.runs[run].events[event].settings) {
      if (!isSameVariable(setting.variable, variable))
        continue;
      const double time = deck.effectTime(run, event);
      // This cuts a slope short.
      if (course.size() > 1 && course.back().start > time - deck.edgeTime() / 2 &&
          course.end()[-2].isSlope)
        course.pop_back();
      const Stretch last = course.back();
      const bool slopes = setting.duration > 2 * deck.edgeTime();
      if (slopes) {
        const Row parameters = deck.conditionsIn(run, last.window).parameters;
        const double from =
            last.formula ? deck.system.plant.formulas.evaluate(parameters, time)[*last.formula]
                         : last.lineAt(time);
        course.push_back({time,
                          from,
                          (setting.value - from) / setting.duration,
                          {},
                          event,
                          last.formula.has_value(),
                          true});
      }
      course.push_back({time + (slopes ? setting.duration : 0), setting.value, 0, setting.formula,
                        event, !slopes || setting.formula.has_value()});
    }
  return course;
}

/// The corners of `level` along a course.
std::vector<Deck::Knot> knotsOf(std::span<const Stretch> course, double edge,
                                llvm::function_ref<double(int, double)> level) {
  std::vector<Deck::Knot> knots{{0, level(0, 0)}};
  for (int i = 1; i < count(course); ++i) {
    const double time = std::max(course[i].start, knots.back().time + edge);
    knots.push_back({time, level(i - 1, course[i].start)});
    if (course[i].jumps)
      knots.push_back({time + edge, level(i, course[i].start + edge)});
  }
  return knots;
}

/// SPICE's own power drops the sign of its base.
std::string powerText(const std::string &base, const std::string &exponent,
                      std::optional<double> number) {
  if (number && std::abs(std::fmod(*number, 2)) == 1)
    return "(" + base + "*pow(abs(" + base + ")," + literal(*number - 1) + "))";
  return "pow(abs(" + base + ")," + exponent + ")";
}

} // namespace

Courses::Courses(Deck &deck) : deck(deck), formulas(deck.system.plant.formulas) {
  std::vector<bool> parameters(deck.system.plant.parameters.size());
  const auto note = [&](std::span<const Setting> settings) {
    for (const Setting &setting : settings)
      if (setting.variable.kind == Variable::Kind::PlantParameter &&
          (setting.duration > 0 || setting.formula))
        parameters[setting.variable.index] = true;
  };
  note(deck.runs[0].following);
  for (const Run::Event &event : deck.runs[0].events)
    note(event.settings);
  for (const Formulas::Node &node : formulas.nodes)
    gliding.push_back(node.op == Op::Parameter
                          ? parameters[node.left]
                          : node.op != Op::Number && node.op != Op::Time &&
                                (gliding[node.left] || (isBinary(node.op) && gliding[node.right])));
}

void Courses::write(const std::string &node, Variable variable) {
  std::vector<std::vector<Stretch>> courses;
  for (int run = 0; run < count(deck.runs); ++run)
    courses.push_back(stretchesOf(deck, run, variable));
  const auto source = [&](const std::string &name, const auto &level) {
    deck.lineSource(name, [&](int run) {
      return knotsOf(courses[run], deck.edgeTime(),
                     [&](int i, double time) { return level(courses[run], i, time); });
    });
    return voltage(name);
  };
  const auto line = [](const auto &course, int i, double time) { return course[i].lineAt(time); };
  if (std::ranges::none_of(courses[0],
                           [](const Stretch &each) { return each.formula.has_value(); })) {
    source(node, line);
    return;
  }
  std::vector<std::string> terms{source(deck.names.claim(node + "_line"), line)};
  for (int k = 0; k < count(courses[0]); ++k)
    if (const Stretch &stretch = courses[0][k]; stretch.formula) {
      const std::string gate =
          source(deck.names.claim(node + "_follows"),
                 [k](const auto &, int i, double) { return i == k ? 1.0 : 0.0; });
      terms.push_back(gate + "*" + ofTime(*stretch.formula, stretch.window));
    }
  deck.drive(node, sum(terms));
}

std::string Courses::expression(FormulaId id, Leaf leaf, std::map<FormulaId, std::string> &known) {
  // Operands come first, so one pass down marks what is needed and one pass up writes it.
  std::vector<bool> needed(id + 1);
  needed[id] = true;
  for (FormulaId k = id; k >= 0; --k) {
    if (!needed[k] || known.contains(k))
      continue;
    if (std::optional<std::string> text = leaf(k)) {
      known[k] = *text;
      continue;
    }
    const Formulas::Node &node = formulas.nodes[k];
    needed[node.left] = true;
    needed[isBinary(node.op) ? node.right : node.left] = true;
  }
  for (FormulaId k = 0; k <= id; ++k) {
    if (!needed[k] || known.contains(k))
      continue;
    const Formulas::Node &node = formulas.nodes[k];
    const std::string left = known[node.left], right = isBinary(node.op) ? known[node.right] : "";
    const auto offset = [&](Op first) {
      return static_cast<int>(node.op) - static_cast<int>(first);
    };
    static const std::string functions[] = {"exp", "ln", "sin", "cos"};
    std::string text;
    if (node.op == Op::Power) {
      const Formulas::Node &exponent = formulas.nodes[node.right];
      text = powerText(left, right,
                       exponent.op == Op::Number ? std::optional(exponent.number) : std::nullopt);
    } else if (isBinary(node.op)) {
      text = "(" + left + "+-*/"[offset(Op::Add)] + right + ")";
    } else {
      text = functions[offset(Op::Exp)] + "(" + left + ")";
    }
    known[k] = text.size() > longestExpression ? voltage(deck.define("term", text)) : text;
  }
  return known[id];
}

std::string Courses::ofParameters(FormulaId id) {
  const auto leaf = [&](FormulaId k) -> std::optional<std::string> {
    const Formulas::Node &node = formulas.nodes[k];
    if (!gliding[k])
      return deck.ofConditions(
          "factor", [&](const Conditions &now) { return formulas.evaluate(now.parameters)[k]; });
    if (node.op != Op::Parameter)
      return std::nullopt;
    const auto [entry, isNew] = parameterNodes.try_emplace(node.left);
    if (isNew) {
      entry->second = deck.names.claim(deck.system.plant.parameters[node.left].name);
      write(entry->second, {Variable::Kind::PlantParameter, node.left});
      // The first guess of 0 V may well be divided by.
      deck.line(".nodeset " + voltage(entry->second) + "=" +
                deck.ofRun(entry->second + "_start", [&](int run) {
                  return deck.conditionsIn(run, 0).parameters[node.left];
                }));
    }
    return voltage(entry->second);
  };
  return expression(id, leaf, ofParametersKnown);
}

std::string Courses::ofTime(FormulaId id, int window) {
  const auto leaf = [&](FormulaId k) -> std::optional<std::string> {
    if (formulas.nodes[k].op == Op::Time)
      return "time";
    if (formulas.readsTime(k))
      return std::nullopt;
    return deck.ofRun("factor", [&](int run) {
      return formulas.evaluate(deck.conditionsIn(run, window).parameters)[k];
    });
  };
  std::map<FormulaId, std::string> known;
  return expression(id, leaf, known);
}

} // namespace empcc::spice
