#pragma once

#include "frontend/design/Rational.h"

namespace empcc::frontend {

/// Gives states to the outputs that are written as transfer functions.
///
/// The terms of an output that share factors of their denominators share one *chain* of blocks:
///
///     y = direct + w1,   w1 = (r1(s) u + w2) / D1(s),   w2 = (r2(s) u + w3) / D2(s),   ...
///
/// Each block is in observer form, and scaled so that all its states are of the output's size. So
/// two lags in series are two states, each the output of one lag.
class Transfers {
public:
  explicit Transfers(Context &context) : context(context) {}

  /// Notes the states that an output needs. Returns a stand-in that is free of their factors.
  Value plan(const syntax::Declaration &output, Value value);
  /// Adds the symbols of all that were noted: "y.x1", "y.x2".
  void declareStates();
  /// The output over those states. Its coefficients read `s` only as dead times.
  Value realise(const syntax::Declaration &output, Value value);

  /// der(x) of each state, by its symbol, as of the last `realise`.
  std::map<int, Scalar> rates;

private:
  using Chain = std::vector<Polynomial>;
  struct Entry {
    std::string name;
    Location location;
    Dimension dimension;
    std::vector<Chain> chains;
    int firstState = 0;
  };
  struct Block;

  Coefficient delayed(Coefficient gain, Coefficient delay);
  std::vector<Block> closeChain(const Chain &chain, int &state);
  Coefficient feed(std::span<const Block> blocks, const Ratio &ratio, int symbol,
                   const Entry &entry);

  Context &context;
  std::vector<Entry> entries;
  std::map<int, std::vector<Term>> terms;
};

/// Takes the delayed terms out of a row, by the formula of their dead time. It may read `s` in no
/// other way.
std::map<FormulaId, Scalar> takeDeadTimes(Scalar &row, Location place, Context &context);

} // namespace empcc::frontend
