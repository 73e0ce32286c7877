#pragma once

#include "backends/spice/SpiceText.h"
#include "simulation/Runs.h"

#include <llvm/ADT/STLFunctionalExtras.h>

namespace empcc::spice {

/// After `start off`: when the supplies have risen, and when the controls reach the plant.
inline constexpr double supplyRise = 5e-6, enableTime = 10e-6;

/// A testbench being written. One netlist serves every run of a scenario: what differs between runs
/// is a `.param` that depends on the parameter `run`, and what an event changes is a source.
///
/// Window 0 lasts until the first event, and window k + 1 from event k.
class Deck {
public:
  /// An event on a sampling instant waits for `holdDelay`, until the holds have opened.
  Deck(const System &system, std::vector<Run> runs, double holdDelay);

  /// `run` is a position in `runs`, here and below. A discrete plant knows only sampling instants.
  double effectTime(int run, int event) const;
  const Conditions &conditionsIn(int run, int window) const { return conditions[run][window]; }

  /// An expression for a number that depends on the run. It may stand as a value.
  std::string ofRun(std::string_view name, llvm::function_ref<double(int)> valueIn);
  /// The same where it stands only as a value.
  std::string valueOfRun(std::string_view name, llvm::function_ref<double(int)> valueIn);
  /// An expression for a number that depends on the run and the window.
  std::string ofWindows(std::string_view name, llvm::function_ref<double(int, int)> valueIn);
  /// An expression for a number that depends on the conditions in force.
  std::string ofConditions(std::string_view name,
                           llvm::function_ref<double(const Conditions &)> valueUnder);

  struct Knot {
    double time, level;
  };
  /// Drives `node` along straight lines, from a knot at time 0. Each run must have as many knots.
  void lineSource(const std::string &node, llvm::function_ref<std::vector<Knot>(int)> knotsIn);

  /// A node at the voltage `expression`.
  std::string define(std::string_view name, const std::string &expression);
  void drive(const std::string &node, const std::string &expression);
  /// Makes der(V(node)) = rate, from the voltage `start`.
  void integrate(const std::string &node, const std::string &rate, const std::string &start);
  /// A node that is at `level` from the share `from` of each period to `to`, and else at 0.
  std::string pulse(std::string_view name, double level, double from, double to);
  /// Drives `node` to `level`; after `start off`, it rises to it.
  void supply(const std::string &node, double level);
  /// Makes every later `whileEnabled` 0 until that time.
  void lockOut(double until);
  std::string whileEnabled(const std::string &expression) const;

  void line(const std::string &text);
  /// A comment that starts a paragraph.
  void heading(std::string_view text);

  /// How long each source takes to change.
  double edgeTime() const;

  const System &system;
  const std::vector<Run> runs;
  /// Of nodes and parameters. An element is named for its node.
  NameTable names = nameTable();
  std::string parameters, body;

private:
  double holdDelay;
  /// The node that ends the lock-out, if there is one.
  std::string enable;
  /// [run][window].
  std::vector<std::vector<Conditions>> conditions;
  /// For each run, a parameter that is 1 in it and 0 in the others.
  std::vector<std::string> selectors;
};

/// The terms joined by plus signs, over several lines if they are long; "0" if there is none.
std::string sum(const std::vector<std::string> &terms);

/// The affine row over these expressions.
std::string affine(Row row, const std::vector<std::string> &variables);

} // namespace empcc::spice
