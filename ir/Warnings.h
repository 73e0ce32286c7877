#pragma once

#include <optional>
#include <span>
#include <string_view>

/// Every warning: its name in the code, its name in `-Wno-NAME`, and when it is given.
// clang-format off
#define EMPCC_WARNINGS(X) \
  X(UnknownKey, "unknown-key", "a key of a JSON input is ignored") \
  X(AsymmetricHessian, "asymmetric-hessian", "a JSON input's H is not symmetric") \
  X(ToleranceSign, "tolerance-sign", "a tolerance lets a value reach zero or change its sign") \
  X(NegativeResistance, "negative-resistance", "a resistance in a netlist is below zero") \
  X(UnboundedDuty, "unbounded-duty", "nothing keeps a duty cycle between 0 and 1") \
  X(MissingTarget, "missing-target", "the targets do not fix the equilibrium") \
  X(VectorBound, "vector-bound", "a scalar is bounded by a vector, so only the tightest counts") \
  X(SteepLaw, "steep-law", "a law is too steep for a circuit or a number type to follow") \
  X(Unproved, "unproved", "a result is tested, but could not be proved") \
  X(Unstable, "unstable", "the loop is unstable at rest or at a corner") \
  X(DcError, "dc-error", "at a corner where no limit acts, the mean is over 1 % from the target") \
  X(PowerUp, "power-up", "from 'start off' the plant overshoots, leaves its domain or stalls") \
  X(BetweenSamples, "between-samples", "the true waveform passes a hard 'constrain'") \
  X(LimitRange, "limit-range", "a 'limit' can be kept in only part of the domain") \
  X(ExtraPulses, "extra-pulses", "with no hold, a switch closes more than once a period at rest") \
  X(FastEstimate, "fast-estimate", "an estimate is too fast for the sample period to reproduce") \
  X(LeftDomain, "left-domain", "a run leaves the domain") \
  X(Infeasible, "infeasible", "a run leaves the feasible set") \
  X(Diverged, "diverged", "a run diverges") \
  X(EstimatorRail, "estimator-rail", "a run drives an estimator to a rail") \
  X(UnsteadyStart, "unsteady-start", "a run has no stable steady state to start in") \
  X(Oscillation, "oscillation", "a run oscillates") \
  X(NoTolerances, "no-tolerances", "random runs have nothing to draw") \
  X(Baseline, "baseline", "a classical controller to compare with cannot be designed") \
  X(SelectLogic, "select-logic", "rounding may leave a gap that selects a wrong law") \
  X(PinRange, "pin-range", "a pin passes the rails") \
  X(NodeRange, "node-range", "a node passes the limits of a part") \
  X(NodeCurrent, "node-current", "a part must give or take more current than it can") \
  X(DifferentialInput, "differential-input", "a part's inputs are further apart than it allows") \
  X(ClampCurrent, "clamp-current", "a live pin drives too much current into an unpowered board") \
  X(CircuitError, "circuit-error", "rounding or tolerances take an output far from the law") \
  X(CircuitDelay, "circuit-delay", "the circuit is too slow for the period") \
  X(CircuitSize, "circuit-size", "the circuit is too large for an analysis of its tolerances") \
  X(Rating, "rating", "a part of the power stage is stressed past its margin") \
  X(NumberError, "number-error", "the C code's number type costs much accuracy") \
  X(Renamed, "renamed", "the controller's name cannot be used in SPICE") \
  X(Pinout, "pinout", "a part's pinout has no source") \
  X(IncompletePart, "incomplete-part", "a part has no footprint or no order number") \
  X(ProjectFiles, "project-files", "a file in the KiCad folder needs the user's attention")
// clang-format on

namespace empcc {

enum class Warning {
#define EMPCC_ENUMERATOR(identifier, name, meaning) identifier,
  EMPCC_WARNINGS(EMPCC_ENUMERATOR)
#undef EMPCC_ENUMERATOR
};

struct WarningEntry {
  Warning warning;
  std::string_view name, meaning;
};

/// In the order of `Warning`.
std::span<const WarningEntry> warningTable();
std::string_view nameOf(Warning warning);
std::optional<Warning> warningNamed(std::string_view name);

} // namespace empcc
