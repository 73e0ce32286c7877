#pragma once

#include "backends/spice/SpiceText.h"
#include "simulation/Runs.h"

#include <llvm/ADT/STLFunctionalExtras.h>

namespace empcc::spice {

/// A testbench being written. One netlist serves every run of a scenario: what differs between runs
/// is a `.param` that depends on the parameter `run`, and what an event changes is a source.
///
/// Window 0 lasts until the first event, and window k + 1 from event k.
class Deck {
public:
  /// Event k takes effect at `eventTimes[k]`.
  Deck(const System &system, std::vector<Run> runs, Vector eventTimes);

  /// An expression for a number that depends on the position in `runs`. It may stand as a value.
  std::string ofRun(std::string_view name, llvm::function_ref<double(int)> valueIn);
  /// An expression for a number that depends on the conditions in force.
  std::string ofConditions(std::string_view name,
                           llvm::function_ref<double(const Conditions &)> valueUnder);
  /// Drives `node` with such a number.
  void stepSource(const std::string &node,
                  llvm::function_ref<double(const Conditions &)> valueUnder);

  /// A node at the voltage `expression`.
  std::string define(std::string_view name, const std::string &expression);
  void drive(const std::string &node, const std::string &expression);
  /// Makes der(V(node)) = rate, from the voltage `start`.
  void integrate(const std::string &node, const std::string &rate, const std::string &start);
  /// A node that is at `level` from the share `from` of each period to `to`, and else at 0.
  std::string pulse(std::string_view name, double level, double from, double to);

  void line(const std::string &text);
  /// A comment that starts a paragraph.
  void heading(std::string_view text);

  /// How long each source takes to change.
  double edgeTime() const;

  const System &system;
  const std::vector<Run> runs;
  /// Of nodes and parameters. An element is named for its node.
  Names names;
  std::string parameters, body;

private:
  Matrix tabulate(llvm::function_ref<double(const Conditions &)> valueUnder) const;
  void stepSource(const std::string &node, const Matrix &values);

  Vector eventTimes;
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
