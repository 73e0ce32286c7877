#pragma once

#include "ir/Formula.h"
#include "ir/Signal.h"

#include <optional>

namespace empcc {

struct PlantParameter : Signal {
  double nominal = 0;
  /// Half the width of its uniform spread, in its own unit.
  double tolerance = 0;
};

/// One statement of a `netlist`, between the nodes `from` and `to`. Ground is "0".
struct Element : Signal {
  enum class Kind { Inductor, Capacitor, Resistor, Switch, Supply, ResistiveLoad, CurrentLoad };
  Kind kind = Kind::Resistor;
  std::string from, to;
  /// In henries, farads or ohms. Of a switch, its resistance while closed.
  std::optional<FormulaId> value;
  /// Of an inductor or capacitor: its own resistance, and that of a shunt which `stage;` adds.
  std::optional<FormulaId> series, shunt;
  /// Of an inductor or capacitor, into `Plant::states`; of a switch, into `Plant::inputs`.
  int index = 0;
  /// Of a switch: it is closed while its input is 0.
  bool inverted = false;
  /// Of a supply or a current load: one affine row over [states; inputs; disturbances].
  FormulaMatrix source;
};

/// The true plant: affine for each position of its switches.
struct Plant {
  /// Affine rows over [states; inputs; disturbances]. The columns of switches are zero.
  struct Mode {
    /// der(x) if continuous, else next(x).
    FormulaMatrix dynamics;
    FormulaMatrix outputs;
    /// With a netlist: a row for each of `nodes`, and for each element its current from `from` to
    /// `to`.
    FormulaMatrix voltages = {}, currents = {};
  };

  /// Terms that are added to the only mode of a plant without switches. They read the inputs and
  /// disturbances as those were `time` earlier. Their states' and constant columns are zero.
  struct DeadTime {
    FormulaId time = 0;
    Mode terms;
  };

  std::string name;
  bool continuous = false;
  std::vector<PlantParameter> parameters;
  std::vector<Signal> states, inputs, disturbances, outputs;
  /// The indices of the `pwm` inputs, ascending.
  std::vector<int> switches;
  Formulas formulas;
  /// 2^switches of them: bit j of the index is set while `switches[j]` is closed.
  std::vector<Mode> modes;
  std::vector<DeadTime> deadTimes;
  /// What the modes were derived from; empty for a plant that is given by equations.
  std::vector<Element> netlist;
  /// Its nodes but for ground, in the order of their first mention.
  std::vector<std::string> nodes;

  Vector nominalParameters() const;
};

/// The nominal discrete model that the controller predicts with, as affine rows over
/// [states; inputs; disturbances], in absolute values. A switch's column is its duty cycle.
struct Model {
  Matrix next;
  Matrix outputs;
  /// The undisturbed equilibrium at the start of a period; zero without a target.
  Vector restState, restInput;
};

struct Target : Signal {
  /// An affine row over `System::signalNames`.
  Vector expression;
  double value = 0;
  /// With a `ramp` or `integrate`: the reference, named "shift(vo)", by which the law takes `value`
  /// to be moved. It is 0 at rest, and is fed by `Dynamics`: never by a pin, a scenario or a
  /// caller.
  std::optional<int> shift;
};

/// Something that a scenario can set.
struct Variable {
  enum class Kind { PlantParameter, State, Disturbance, Reference, PreviousInput, Phase };
  Kind kind = Kind::Disturbance;
  /// Into the list of that kind; for `PreviousInput`, into `Plant::inputs`. `Phase` is only
  /// swept or started: it delays every event by that share of a period.
  int index = 0;
};

/// A reference that holds a future value of another, or of a disturbance: "goal@2".
struct Preview {
  /// Into `System::references`.
  int reference = 0;
  Variable of;
  int steps = 0;
};

struct Assignment {
  Variable variable;
  /// In `Plant::formulas`, evaluated with the run's parameter values. If it reads `time`, the
  /// variable follows it until it is set again.
  FormulaId value = 0;
  /// `over 20ns`: the variable moves from where it is in a straight line, which takes this long.
  double duration = 0;
};

/// `expect overshoot <= 7.3%;` holds for every event of every run, unless narrowed:
/// `expect settling(vo) at 50us <= 6us;`.
struct Expectation {
  enum class Figure { Undershoot, Overshoot, Settling, MeanError, Ripple, Max, Min, Mean };
  Figure figure = Figure::Undershoot;
  /// Into `System::targets`; all of them if absent.
  std::optional<int> target;
  /// Into `Scenario::events`; all of them if absent.
  std::optional<int> event;
  /// A share of the target for undershoot and overshoot, else in SI.
  double limit = 0;
  Location location;
  /// For `Max`, `Min` and `Mean`: the signal as it was written, its affine row over
  /// `System::signalNames`, and whether the figure must be at least the limit and not at most.
  Signal signal = {};
  Vector expression = {};
  bool atLeast = false;
};

/// `expect phase_margin >= 45deg;` in a controller: it holds at every corner.
struct MarginExpectation {
  enum class Margin { Phase, Gain };
  Margin margin = Margin::Phase;
  /// In degrees or in decibels.
  double least = 0;
  Location location;
};

struct Scenario {
  struct Sweep {
    Variable variable;
    Vector values;
  };
  struct Event {
    double time = 0;
    std::vector<Assignment> assignments;
  };
  /// Added to what a sensor gives, in the signal's unit: a formula of `time`, or else random.
  struct Noise {
    /// Into `Board::sensors`.
    int sensor = 0;
    std::optional<FormulaId> value;
    double rms = 0;
  };

  std::string name;
  Location location;
  double duration = 0;
  /// `band 1%;`: the settling band, as a share of the target.
  double band = 0.02;
  /// `delay 200ns;`: how long before the start of a period the signals are sampled.
  double delay = 0;
  /// With no state among these, a run starts in its closed-loop steady state.
  std::vector<Assignment> start;
  /// `start off;`: the controller starts at zero, and so does each state that `start` leaves out,
  /// unless the plant charges it with its switches open.
  bool startsOff = false;
  std::vector<Noise> noises;
  /// Every combination is run, the last varying fastest.
  std::vector<Sweep> sweeps;
  /// At distinct, ascending times.
  std::vector<Event> events;
  std::vector<Expectation> expectations;
};

/// What a `.mpc` file knows beyond its mp-QP. The parameters of the mp-QP are
/// [states; disturbances; references; previous inputs], and its controls are the plant's inputs.
/// With dead time or latency, the states are those predicted across it, and further parameters
/// may follow: only `Dynamics::recursion` then tells what the parameters are.
struct System {
  /// A hard `constrain` on states or outputs that holds at every step: "iL <= 25 A".
  struct Constraint : Signal {
    /// An affine row over `signalNames`. It is met where this is at most 0.
    Vector excess;
  };

  Plant plant;
  double period = 0;
  int horizon = 0;
  /// Those declared, each followed by its previews; the disturbances' previews; the targets'
  /// shifts.
  std::vector<Signal> references;
  std::vector<Preview> previews;
  /// The inputs whose last value is a parameter, ascending.
  std::vector<int> previousInputs;
  Model model;
  std::vector<Target> targets;
  std::vector<Constraint> constraints;
  std::vector<Scenario> scenarios;
  std::vector<MarginExpectation> margins;

  /// [states; inputs; disturbances; outputs; references]: what targets and sensors are made of.
  std::vector<std::string> signalNames() const;
  const Signal &signalOf(Variable variable) const;
};

} // namespace empcc
