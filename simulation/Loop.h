#pragma once

#include "simulation/Controller.h"
#include "simulation/Flow.h"
#include "simulation/Setup.h"

namespace empcc {

/// The loop at one instant.
struct Snapshot {
  /// In steps from the start of the period.
  double position;
  Row state;
  /// [`System::signalNames`; the watched signals], as affine rows over the state.
  const Matrix &rows;

  double signal(int index) const { return affineAt(rows.row(index), state); }
};

/// The true plant and a controller under fixed conditions.
///
/// Its *state* is [plant states; controller states; the controls of this period]. For each position
/// of the switches that state obeys a linear equation, which is solved exactly. A discrete plant
/// stands still through the period and steps at its end. Nothing is allocated once every mode in
/// use has been met.
class Loop {
public:
  class Observer {
  public:
    virtual ~Observer() = default;
    /// Called at both ends of each stretch between edges, and at each grid point within.
    virtual void see(const Snapshot &snapshot) = 0;
  };

  Loop(const Setup &setup, Controller &controller, Conditions conditions);

  /// Moves `state` between two positions in the period, in steps.
  void advance(std::span<double> state, double from, double to, Observer *observer = nullptr);
  /// Writes the controls that a sample at `position` gives. False if an estimator is at a rail.
  bool sample(Row state, double position, std::span<double> controls);
  /// From just after one sample takes effect to just after the next does.
  void runPeriod(std::span<double> state);
  /// The same with the controls held as they are, as duty cycles.
  void runOpenPeriod(std::span<double> state);

  /// What a sample at `position` sees. At either end of the period the switches are open.
  Snapshot snapshot(Row state, double position);
  /// Writes the problem's parameters as the controller takes them to be, or else as they are.
  void readParameters(Row state, double position, std::span<double> parameters);
  /// der(controller states) with the switches open, as affine rows over the state.
  Matrix controllerDynamics() { return substitute(controller->dynamics, modeAt(0).sources); }

  const Setup &setup() const { return *shared; }
  const Conditions &conditions() const { return fixed; }
  bool hasCompensator() const { return controller->compensator.has_value(); }
  int firstControllerState() const { return shared->layout.inputs; }
  int firstControl() const { return firstControllerState() + controller->dynamics.rows(); }
  int stateSize() const { return firstControl() + count(nextControls); }

private:
  /// Each matrix has affine rows over the state.
  struct Mode {
    Matrix signals, sources, parameters;
    /// next(plant states), if the plant is discrete.
    Matrix next;
    Flow flow;
  };

  Mode &modeAt(int index);
  int switchesAt(Row state, double position) const;
  Mode &sampledMode(Row state, double position);
  void advanceByDuty(std::span<double> state, double from, double to, Observer *observer);
  void advanceByComparator(std::span<double> state, double from, double to, Observer *observer);
  void moveCompensated(Mode &mode, std::span<double> state, double time);
  double findCrossing(Mode &mode, std::span<double> state, double from, double to);

  const Setup *shared;
  Controller *controller;
  Conditions fixed;
  std::vector<std::optional<Mode>> modes;
  Vector sources, nextControls, earlier;
};

} // namespace empcc
