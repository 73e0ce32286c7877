#pragma once

#include "ir/Location.h"

#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// The syntax tree. Its texts point into sources that `Diagnostics` holds.
namespace empcc::syntax {

/// From the start of `first` to the end of `last`.
inline Location spanning(Location first, Location last) {
  return {first.source, first.offset, last.offset + last.length - first.offset};
}

struct Name {
  std::string_view text;
  Location location;
};

struct Expression {
  enum class Kind {
    Number,    ///< `text`, and the `unit` that stands apart from it
    Text,      ///< `text`, without its quotes
    Name,      ///< `text`
    Call,      ///< `text`(operands)
    Negation,  ///< -operand
    Sum,       ///< operands, the `inverted` ones subtracted
    Product,   ///< operands, the `inverted` ones dividing
    Power,     ///< base, exponent
    Transpose, ///< operand'
    Index,     ///< base, then one or two subscripts
    Range,     ///< first, last: a subscript. With neither, it is `:`
    Matrix,    ///< its rows
    Row,       ///< its entries
    Tolerance, ///< nominal, spread
  };

  Kind kind = Kind::Number;
  bool inverted = false;
  /// It follows `.*`, `./` or `.^`.
  bool elementwise = false;
  bool parenthesised = false;
  Location location;
  std::string_view text;
  std::string_view unit;
  std::vector<Expression> operands;
};

/// `name[size]: unit preview steps = value`.
struct Declaration {
  Name name;
  std::optional<Expression> size, unit, value, preview;
};

struct Assignment {
  Expression left, right;
};

/// `der(left) = right` or `next(left) = right`.
struct Equation : Assignment {
  Name keyword;
};

/// `horizon 5`, or in a part `delay = 4ns`.
struct Setting {
  Name name;
  Expression value;
};

struct Blocking {
  std::optional<Expression> inputs;
  bool isMatrix = false;
  Expression value;
};

/// `at steps 3 to 8`.
struct Steps {
  Expression first;
  std::optional<Expression> last;
  Location location;
};

struct Cost {
  bool terminal = false;
  Expression value;
  std::optional<Steps> steps;
};

/// `a <= b <= c`, or `a in b`. There is one comparison fewer than operands.
struct Relation {
  enum class Comparison { AtMost, AtLeast, EqualTo, In };
  std::vector<Expression> operands;
  std::vector<Comparison> comparisons;
  Location location;
};

struct Constraint {
  bool terminal = false;
  std::optional<Expression> softWeight;
  std::vector<Relation> relations;
  std::optional<Steps> steps;
};

/// What follows `ramp` or `integrate`.
struct Pace {
  Expression target;
  std::optional<Expression> time;
  Location location;
};

/// `observe y noise 0.1K`, `noise y rms 2mV` or `noise y = ...`.
struct Noise {
  Expression signal, value;
  bool isRandom = true;
};

/// `q in [10, 3000]`, whose one value is the range, or `N in {4, 5, 6}`.
struct Tuning {
  Name name;
  bool isSet = false;
  std::vector<Expression> values;
};

/// `inductor iL(from, to) = value series dcr`.
struct Element {
  Name kind;
  std::optional<Name> state;
  Name from, to;
  Expression value;
  std::optional<Expression> series;
  Location location;
};

struct Netlist {
  Location location;
  std::vector<Element> elements;
};

/// What follows `sense` or `drive`.
struct Connection {
  Expression signal;
  std::optional<Expression> gain, offset, source;
};

struct Series {
  Name keyword, series;
  std::optional<Expression> tolerance;
};

struct Sweep {
  Expression variable;
  std::vector<Expression> values;
};

/// `io = 10A over 20ns`.
struct Change : Assignment {
  std::optional<Expression> duration;
};

struct Event {
  /// Absent for the start.
  std::optional<Expression> time;
  std::vector<Change> changes;
};

struct Expectation {
  Name figure;
  std::optional<Expression> target, time;
  Expression limit;
  bool atLeast = false;
};

struct Pin {
  Name role, number;
};

/// `plant Buck(L = 8.2uH);` in a controller.
struct PlantUse {
  Name name;
  std::vector<Declaration> arguments;
};

/// A file, or what stands between braces. It holds only the statements that its kind allows, each
/// list in the order written.
struct Block {
  /// A circuit is called "circuit".
  Name name;
  std::vector<Declaration> lets;
  std::vector<Setting> settings;
  std::vector<Assignment> estimates;
  /// The arguments of each `v(...)` in it; of a plant, only those in its estimates.
  std::vector<Name> probes;
  /// Whether the name `s` stands in it, outside its estimates.
  bool mentionsLaplace = false;
  std::vector<Tuning> tunings;
  std::vector<Expectation> expectations;

  // Of a file.
  std::vector<Name> imports;
  std::vector<Block> plants, controllers, circuits, scenarios, parts;

  // Of a plant.
  std::vector<Declaration> parameters, states, inputs, disturbances, outputs;
  std::vector<Equation> equations;
  std::optional<Netlist> netlist;

  // Of a controller.
  std::vector<PlantUse> plantUses;
  std::vector<Declaration> references;
  std::vector<Blocking> blockings;
  std::vector<Assignment> targets;
  std::vector<Cost> costs;
  std::vector<Constraint> constraints;
  std::vector<Relation> domain, limits;
  std::vector<Pace> ramps, integrators;
  std::vector<Noise> observed;

  // Of a circuit.
  std::vector<Connection> sensed, driven;
  std::vector<Series> series;
  std::vector<Name> usedParts;
  std::optional<Location> modulator, stage;

  // Of a scenario.
  std::vector<Assignment> starts;
  bool startsOff = false;
  std::vector<Sweep> sweeps;
  std::vector<Event> events;
  std::vector<Noise> noises;

  // Of a part.
  Name partKind;
  std::vector<std::vector<Pin>> units;
  std::vector<Pin> pins;

  /// Null if the block does not set it.
  const Expression *setting(std::string_view key) const {
    for (const Setting &candidate : settings)
      if (candidate.name.text == key)
        return &candidate.value;
    return nullptr;
  }
};

} // namespace empcc::syntax
