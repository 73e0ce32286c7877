#pragma once

#include "ir/Circuit.h"

#include <memory>

namespace empcc {

class Diagnostics;
class Random;

/// What a circuit computes, found by nodal analysis of its netlist alone. Everything is in volts.
///
/// Its states are the voltages across the estimators' capacitors, so they stay continuous when a
/// pin jumps. Op-amps have their finite gain and rails but no lag. A modulator is left out.
///
/// It is a function of the *inputs* [states; sensed pins; held pins; ramps; integrators], with pins
/// in port order. The held pins are the driven pins' values in the period that is ending. Ramps and
/// integrators are their states in SI, which the caller moves as `Dynamics` says.
class BuiltController {
public:
  /// With nominal values. Reports an error if the netlist has no unique solution.
  static std::optional<BuiltController> analyse(const Circuit &circuit, const Board &board,
                                                Diagnostics &diagnostics);

  /// The nominal circuit with its values, offsets, bias currents, supply and reference drawn
  /// uniformly within their tolerances. Safe to call from any thread.
  BuiltController drawn(Random &random) const;

  /// What `drawn` drew, as {"f1.feedback", 10003.2}, in SI; empty for the nominal circuit.
  std::vector<std::pair<std::string, double>> drawnValues() const;

  int stateCount() const;
  int inputCount() const;

  /// der(states), as affine rows over the inputs. It holds while no estimator is at a rail.
  const Matrix &dynamics() const;

  /// `Integrator::error` as built: an affine row over the inputs for each, in SI.
  const Matrix &integratorErrors() const;

  /// Writes what the driven pins settle to while `clk` is high. They may pass the controls' bounds.
  /// Returns false if an estimator is at a rail. It does not allocate, but uses scratch space:
  /// give each thread its own copy, which is cheap.
  bool evaluate(Row inputs, std::span<double> driven);

  /// After `evaluate`: how fast an integrator's state is unwound while `clk` is high, in SI.
  double unwindingRate(int integrator) const;

  /// The voltage of each net, but ground and the ports, that a capacitor of an estimator, an
  /// integrator or a hold touches. The capacitor of a hold is at its held pin's value. That of a
  /// ramp is left out: an operating point finds it where it rests.
  std::map<std::string, double> capacitorNets(Row inputs) const;

private:
  struct Solution;
  explicit BuiltController(std::shared_ptr<const Solution> solved);

  std::shared_ptr<const Solution> solution;
  Vector scratch;
};

} // namespace empcc
