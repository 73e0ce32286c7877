#pragma once

#include "ir/Problem.h"

namespace empcc {

/// A steady state of the averaged plant, with ripple in straight lines.
struct OperatingPoint {
  /// For each element of the netlist.
  Vector meanCurrent, rmsCurrent, ripple;
  /// The mean of each of `Plant::nodes`.
  Vector voltages;
  /// Into the loads.
  double outputPower = 0;
};

/// The voltages and currents that the elements of a plant's netlist meet. Ranges hold over the
/// domain as the limits narrow it, in every position of the switches, and to first order at every
/// tolerance.
class StageEnvelope {
public:
  /// The problem must have a board, and a system with a netlist.
  explicit StageEnvelope(const Problem &problem);

  Interval voltage(const std::string &from, const std::string &to = "0") const;
  /// The greatest size of an element's current, ripple included.
  double peakCurrent(int element) const;
  /// The greatest that may last: at full load, or in an overload that a limit holds.
  double rmsCurrent(int element) const;
  /// The nominal value of a formula, or 0 for none.
  double valueOf(std::optional<FormulaId> formula) const;
  /// Half its spread.
  double toleranceOf(FormulaId formula) const;
  double voltageAt(const OperatingPoint &point, const std::string &node) const;

  /// A signal that is a node's voltage less `offset`.
  struct Tap {
    std::string node;
    double offset = 0, offsetError = 0;
  };
  /// For an affine row over `System::signalNames`.
  std::optional<Tap> nodeOf(Row signal) const;
  /// The element whose current it is, if that is an inductor.
  std::optional<int> inductorOf(Row signal) const;

  /// At full load: with the nominal supply, then the lowest, then the highest.
  std::vector<OperatingPoint> fullLoad;

private:
  /// A signal as an affine row over [states; inputs; disturbances] in one mode. Nothing if it reads
  /// a reference.
  std::optional<Vector> inMode(Row signal, int mode, Row values) const;
  Vector voltageRow(const std::string &node, int mode, Row values) const;
  /// `rowIn(mode, values)` gives an affine row over [states; inputs; disturbances].
  template <typename RowIn>
  Interval rangeOf(RowIn rowIn) const;
  OperatingPoint operate(Vector point) const;
  Vector settle(Vector point) const;

  const System &system;
  const Plant &plant;
  /// The formulas' values: the nominal ones, then those with each toleranced parameter raised.
  std::vector<Vector> values;
  /// Of [states; inputs; disturbances].
  std::vector<Interval> box;
  /// For each state: whether limits bound its true waveform at its greatest size.
  std::vector<bool> limited;
};

} // namespace empcc
