#pragma once

#include "frontend/Program.h"
#include "frontend/blocks/Transfers.h"
#include "frontend/design/Network.h"

namespace empcc::frontend {

/// Declares the symbols of one signal, and returns them as a column. Each entry of a reference is
/// followed by its previews.
Value declareSignal(const syntax::Declaration &declaration, Symbol::Role role, Scope &scope);

/// A plant with its arguments. Its equations are evaluated once for each position of its switches,
/// with the switches as the numbers 0 and 1, so whatever is affine in each position is legal.
class PlantInstance {
public:
  /// Evaluates the arguments in `caller`, declares the signals, and fills `plant` but for its
  /// parameters and formulas, which stay in the context's table. Each node of its netlist that is
  /// among the `probes` becomes an output, "v(node)".
  PlantInstance(Definition definition, const syntax::PlantUse &use,
                std::span<const syntax::Name> probes, Scope &caller, Plant &plant);

  void bindParameters(Scope &scope) const;
  /// Binds the signals, outputs and switches included, to their symbols.
  void bindSignals(Scope &scope) const;

  const Definition definition;
  /// False if a fault in it was reported.
  bool isValid = true;
  /// Into `CoefficientTable::parameters`, ascending.
  std::vector<int> declaredParameters;
  /// The states from this one on were made for transfer functions.
  int firstMadeState = 0;
  /// Where its first dead time is written.
  std::optional<Location> deadTime;
  /// The plant's own names, with signals as symbols: what its estimates see.
  Scope symbolic;
  /// Those of its `let`s that are constants, the same in every mode.
  Scope constants;

private:
  struct Binding {
    syntax::Name name;
    std::optional<Value> value;
  };

  void readArguments(const syntax::PlantUse &use, Scope &caller);
  Value makeParameter(const syntax::Declaration &declaration, const syntax::Declaration &argument,
                      Scope &scope, Scope &earlier);
  void declareSignals();
  void checkSize();
  void readNetwork(std::span<const syntax::Name> probes);
  int nodeOf(const syntax::Name &name) const;
  Scalar probeOf(const syntax::Name &name) const;
  void planTransfers();
  void fillScope(Scope &scope, int mode);
  void evaluateMode(int mode);
  void storeMode(int mode, std::vector<Scalar> rows, std::span<const Location> places);
  void declareOutputs(Scope &scope);
  std::vector<Scalar> evaluateEquations(Scope &scope, std::vector<Location> &places);
  FormulaMatrix toFormulas(std::span<const Scalar> rows);
  void attempt(llvm::function_ref<void()> statement) { isValid &= Context::attempt(statement); }

  Context &context;
  Plant &plant;
  std::vector<Binding> parameters, signals, outputs, constantLets;
  Transfers transfers;
  std::optional<Network> network;
  std::vector<int> probedNodes;
  /// In the mode that is being evaluated.
  std::optional<Network::Solution> solution;
};

} // namespace empcc::frontend
