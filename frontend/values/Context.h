#pragma once

#include "frontend/syntax/Syntax.h"
#include "frontend/values/Value.h"
#include "ir/Diagnostics.h"

#include <llvm/ADT/STLFunctionalExtras.h>

#include <functional>

namespace empcc::frontend {

/// Abandons a statement whose fault has been reported. `Context::attempt` catches it.
struct Reported {};
/// Abandons the whole file, past a limit.
struct GaveUp {};

/// A scalar signal that expressions can read.
struct Symbol : Signal {
  /// Symbols are numbered in this order, so `System::signalNames` is a prefix of them.
  enum class Role { State, Input, Disturbance, Output, Reference, Previous, Change };

  Role role = Role::State;
  /// Among those of its role. For prev(u) and delta(u), that of the input.
  int index = 0;
  Dimension dimension;
  /// Of a reference or a disturbance: for how many steps its value is known, and where that is
  /// said.
  int preview = 1;
  Location previewAt = {};
};

std::string quote(std::string_view text);
/// "did you mean 'x'?", or `otherwise` if no candidate is close.
std::string suggest(std::string_view name, std::span<const std::string> candidates,
                    std::string otherwise);

/// What the evaluation of one program shares.
class Context {
public:
  using Role = Symbol::Role;

  explicit Context(Diagnostics &diagnostics)
      : diagnostics(diagnostics), errorsBefore(diagnostics.errorCount()) {}

  /// Reports a fault once, however often its expression is evaluated. One inside an imported plant
  /// is shown at the user's line, with a note into the library: at the argument behind `cause`, or
  /// else at `plantUse`.
  Diagnostic &error(Location location, const std::string &message, Coefficient cause = {});
  [[noreturn]] void fail(Location location, const std::string &message, std::string remedy,
                         Coefficient cause = {});
  /// Runs one statement. False if it was abandoned.
  static bool attempt(llvm::function_ref<void()> statement);
  bool hasErrors() const { return diagnostics.errorCount() > errorsBefore; }

  /// Counts work against `limit::arithmetic`.
  void charge(size_t terms, Location location);
  /// The source text, quoted, and shortened if it is long.
  std::string excerpt(Location location) const;

  int addSymbol(std::string name, Role role, Dimension dimension, Location location);
  void clearSymbols() {
    symbols.clear();
    counts = {};
  }
  int countOf(Role role) const { return counts[static_cast<int>(role)]; }
  int firstOf(Role role) const;
  Scalar scalarOf(int symbol) const { return Scalar::symbol(symbol, symbols[symbol].dimension); }
  std::vector<Signal> signalsOf(Role role) const;

  Diagnostics &diagnostics;
  CoefficientTable coefficients;
  std::vector<Symbol> symbols;

  uint32_t mainSource = 0;
  /// The sources from here on are imports.
  uint32_t firstImport = UINT32_MAX;
  /// The controller's `plant` statement, once it is known.
  std::optional<syntax::Name> plantUse;
  /// What -D puts in place of the main file's `let`s.
  std::map<std::string_view, syntax::Expression> definitions;
  /// The names that `tune` lists, and their values once those are known.
  std::map<std::string_view, std::optional<Value>> tuned;
  /// Each `+-` makes its parameters once, though a plant is evaluated for each mode.
  std::map<const syntax::Expression *, Value> toleranced;

  /// What `stage;` adds to the plant's netlist, by the index of the element: a switch's resistance
  /// while closed, and the shunt of an inductor or a capacitor. Those of one name are one
  /// parameter.
  std::map<int, PlantParameter> addedResistances;
  /// `v(node)`, once the plant is known to have a netlist.
  std::function<Scalar(const syntax::Name &node)> nodeVoltage;

  enum class Rest { NotYet, NoTarget, Failed, Known };
  Rest restState = Rest::NotYet;
  /// Each symbol at the target, which is affine in the references.
  std::vector<Scalar> rest;

  int depth = 0;

private:
  int errorsBefore;
  std::array<int, 7> counts{};
  size_t work = 0;
  std::map<std::pair<uint32_t, uint32_t>, std::string> reported;
  Diagnostic discarded;
};

} // namespace empcc::frontend
