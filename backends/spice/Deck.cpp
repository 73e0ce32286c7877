#include "backends/spice/Deck.h"

#include <llvm/ADT/STLExtras.h>
#include <llvm/Support/raw_ostream.h>

#include <cmath>

namespace empcc::spice {
namespace {

/// As a share of the period: short beside any duty that matters, long enough to step through.
constexpr double edgeShare = 5e-4;
constexpr size_t lineLength = 80;
/// In periods: far above the rounding of a quotient, far below anything a user means.
constexpr double sameInstant = 1e-9;

} // namespace

Deck::Deck(const System &system, std::vector<Run> runs, double holdDelay)
    : system(system), runs(std::move(runs)), holdDelay(holdDelay) {
  names.claim("run");
  parameters = ".param run=" + std::to_string(this->runs.front().index) + "\n";
  for (const Run &run : this->runs) {
    std::vector<Conditions> &windows = conditions.emplace_back(1, run.conditions);
    for (const Run::Event &event : run.events) {
      Conditions next = windows.back();
      for (const Setting &setting : event.settings)
        apply(setting, next);
      windows.push_back(std::move(next));
    }
    if (this->runs.size() == 1)
      return;
    const std::string index = std::to_string(run.index);
    selectors.push_back(names.claim("is" + index));
    parameters += ".param " + selectors.back() + "={max(0, 1-abs(run-" + index + "))}\n";
  }
}

double Deck::effectTime(int run, int event) const {
  const double time = runs[run].events[event].time;
  const double periods = time / system.period, whole = std::floor(periods + sameInstant);
  const bool onSample = periods - whole <= sameInstant || !system.plant.continuous;
  return onSample ? whole * system.period + holdDelay : time;
}

std::string Deck::ofRun(std::string_view name, llvm::function_ref<double(int)> valueIn) {
  std::vector<std::string> values;
  for (int run = 0; run < count(runs); ++run)
    values.push_back(literal(valueIn(run)));
  if (llvm::is_splat(values))
    return values[0].starts_with('(') ? "{" + values[0] + "}" : values[0];
  std::vector<std::string> terms;
  for (int run = 0; run < count(runs); ++run)
    if (values[run] != "0")
      terms.push_back(selectors[run] + "*" + values[run]);
  const std::string parameter = names.claim(name);
  parameters += ".param " + parameter + "={" + sum(terms) + "}\n";
  return "{" + parameter + "}";
}

std::string Deck::valueOfRun(std::string_view name, llvm::function_ref<double(int)> valueIn) {
  const std::string text = ofRun(name, valueIn);
  return text == literal(valueIn(0)) ? value(valueIn(0)) : text;
}

std::string Deck::ofWindows(std::string_view name, llvm::function_ref<double(int, int)> valueIn) {
  Matrix values(count(runs), count(conditions[0]));
  for (int run = 0; run < values.rows(); ++run)
    for (int window = 0; window < values.cols(); ++window)
      values(run, window) = valueIn(run, window);
  std::vector<int> changes;
  for (int window = 1; window < values.cols(); ++window)
    if (values.column(window) != values.column(window - 1))
      changes.push_back(window);
  if (changes.empty())
    return ofRun(name, [&](int run) { return values(run, 0); });
  const std::string node = names.claim(name);
  lineSource(node, [&](int run) {
    std::vector<Knot> knots{{0, values(run, 0)}};
    for (const int window : changes) {
      const double time = std::max(effectTime(run, window - 1), knots.back().time + edgeTime());
      knots.push_back({time, values(run, window - 1)});
      knots.push_back({time + edgeTime(), values(run, window)});
    }
    return knots;
  });
  return voltage(node);
}

std::string Deck::ofConditions(std::string_view name,
                               llvm::function_ref<double(const Conditions &)> valueUnder) {
  return ofWindows(name, [&](int run, int window) { return valueUnder(conditions[run][window]); });
}

void Deck::lineSource(const std::string &node, llvm::function_ref<std::vector<Knot>(int)> knotsIn) {
  std::vector<std::vector<Knot>> knots;
  for (int run = 0; run < count(runs); ++run)
    knots.push_back(knotsIn(run));
  std::string level, corners;
  for (int k = 0; k < count(knots[0]); ++k) {
    const std::string name = node + "_" + std::to_string(k);
    if (k == 0 ||
        llvm::any_of(knots, [&](const auto &each) { return each[k].level != each[k - 1].level; }))
      level = ofRun(name, [&](int run) { return knots[run][k].level; });
    corners += (k % 2 == 1 ? "\n+ "
                : k > 0    ? " "
                           : "") +
               valueOfRun(name + "_at", [&](int run) { return knots[run][k].time; }) + " " + level;
  }
  line("V" + node + " " + node + " 0 " + (knots[0].size() == 1 ? level : "PWL(" + corners + ")"));
}

std::string Deck::define(std::string_view name, const std::string &expression) {
  std::string node = names.claim(name);
  drive(node, expression);
  return node;
}

void Deck::drive(const std::string &node, const std::string &expression) {
  line("B" + node + " " + node + " 0 V=" + expression);
}

// With a capacitance of one period, the current is the change in a period, whatever the time scale.
void Deck::integrate(const std::string &node, const std::string &rate, const std::string &start) {
  line("B" + node + " 0 " + node + " I=" + literal(system.period) + "*(" + rate + ")");
  line("C" + node + " " + node + " 0 " + value(system.period));
  line("R" + node + " " + node + " 0 1e12");
  line(".ic " + voltage(node) + "=" + start);
}

std::string Deck::pulse(std::string_view name, double level, double from, double to) {
  std::string node = names.claim(name);
  const double edge = edgeTime(), period = system.period;
  line("V" + node + " " + node + " 0 PULSE(0 " + value(level) + " " + value(from * period - edge) +
       " " + value(edge) + " " + value(edge) + " " + value((to - from) * period - edge) + " " +
       value(period) + ")");
  return node;
}

void Deck::supply(const std::string &node, double level) {
  lineSource(node, [&](int run) {
    return runs[run].startsOff ? std::vector<Knot>{{0, 0}, {supplyRise, level}}
                               : std::vector<Knot>{{0, level}};
  });
}

void Deck::lockOut(double until) {
  enable = names.claim("enable");
  lineSource(enable, [&](int) {
    return std::vector<Knot>{{0, 0}, {until, 0}, {until + edgeTime(), 1}};
  });
}

std::string Deck::whileEnabled(const std::string &expression) const {
  return enable.empty() ? expression : voltage(enable) + "*(" + expression + ")";
}

void Deck::line(const std::string &text) { body += text + "\n"; }

void Deck::heading(std::string_view text) {
  llvm::raw_string_ostream out(body);
  out << '\n';
  comment(out, text);
}

double Deck::edgeTime() const { return edgeShare * system.period; }

std::string sum(const std::vector<std::string> &terms) {
  std::string text;
  for (const std::string &term : terms) {
    const size_t column = text.size() - (text.rfind('\n') + 1);
    if (!text.empty())
      text += column + term.size() > lineLength ? "\n+ +" : "+";
    text += term;
  }
  return text.empty() ? "0" : text;
}

std::string affine(Row row, const std::vector<std::string> &variables) {
  std::vector<std::string> terms;
  for (int i = 0; i < count(variables); ++i)
    if (row[i] != 0)
      terms.push_back(row[i] == 1 ? variables[i] : literal(row[i]) + "*" + variables[i]);
  if (row.back() != 0)
    terms.push_back(literal(row.back()));
  return sum(terms);
}

} // namespace empcc::spice
