#pragma once

#include <cstddef>

/// What the front end refuses. docs/language.md lists the same figures.
namespace empcc::limit {

/// Of any input. Printed IR and JSON can be large.
inline constexpr size_t inputBytes = size_t{256} << 20;
/// Of a `.mpc` file and its imports together.
inline constexpr size_t sourceBytes = size_t{4} << 20;
inline constexpr size_t tokens = 500'000;
inline constexpr int importedFiles = 200;
/// Brackets within brackets.
inline constexpr int nesting = 100;
/// Operations within operations, through the names that they read.
inline constexpr int evaluationDepth = 1000;
inline constexpr long matrixEntries = 250'000;
/// Terms made in evaluating all expressions.
inline constexpr long arithmetic = 10'000'000;
/// Distinct operations on the plant's parameters.
inline constexpr int formulas = 500'000;
/// States, inputs, disturbances, outputs and references together.
inline constexpr int signals = 250;
inline constexpr int switches = 6;
/// States, inputs and disturbances of a plant that has a switch.
inline constexpr int switchedSignals = 40;
/// Of a netlist.
inline constexpr int elements = 100;
inline constexpr int horizon = 2000;
inline constexpr int moves = 500;
/// Steps times inputs times moves.
inline constexpr double blockingEntries = 5e6;
inline constexpr int constraintRows = 20'000;
inline constexpr int domainCuts = 500;
/// In condensing.
inline constexpr double multiplications = 4e9;
/// States and inputs, for `lqr` and `invariant`.
inline constexpr int lqrSignals = 60;
inline constexpr int invariantRows = 600;
/// A dead time with the latency, in periods.
inline constexpr int delayPeriods = 200;
/// Of an estimate or a transfer function.
inline constexpr int estimatorOrder = 12;
inline constexpr long sweepRuns = 100'000;
/// Of one run, and of all the runs of a scenario.
inline constexpr double scenarioPeriods = 1e7;
inline constexpr double sweepPeriods = 1e9;
/// The front end stops at this many errors.
inline constexpr int errors = 50;

} // namespace empcc::limit
