// A plan as text. The fields of a node come in a fixed order, and those at their default are left
// out. Ground, the supply and the clock, %0 to %2, are implied.
//
//   plan plain {
//     form regions
//     source x
//     part AD8031 ...
//     %3 = input x {
//       port x
//       row 2 x + 2.5
//     }
//     %4 = adder f1 "f1 = -2 x" {
//       part AD8031
//       row -2 x + 2
//       sum (%3 -1) 4.5
//       plus (%1 0.45, %0 0.55)
//       minus (%3 0.5, feedback 0.5)
//       noise_gain 2
//       tolerance 0.01
//       area {
//         x + 0.5
//       }
//     }
//   }

#include "ir/Plan.h"
#include "ir/Sections.h"

#include <algorithm>
#include <climits>

namespace empcc {
namespace {

using Words = std::vector<std::string>;

/// In the order of `Shape`.
const Words shapeWords = {"input",       "reference", "level",    "divider",    "adder",
                          "buffer",      "lowpass",   "highpass", "comparator", "gate",
                          "multiplexer", "hold",      "sawtooth", "tracker",    "ramp",
                          "integral",    "output"};
const Words formWords = {"regions", "compared", "lattice"};
const Words logicWords = {"minimal", "rough", "cracked"};
const Words groupWords = {"law", "ramp", "modulator"};

/// Tells a node's number from any other.
struct NodeField {
  NodeId &id;
  /// Whether it is left out when it is ground.
  bool isOptional = false;
};

/// Shows `io`, a printer or a parser, each field of a shape with its key and any default.
template <typename Io, typename Kind>
void shapeFields(Io &io, Kind &own) {
  using std::is_same_v;
  if constexpr (std::is_base_of_v<Weighted, Kind>) {
    io("sum", own.sum);
    io("plus", own.fans.branches[0]);
    io("minus", own.fans.branches[1]);
    io("noise_gain", own.fans.noiseGain, 1);
    io("tolerance", own.accuracy.tolerance, INFINITY);
    io("at_rest", own.accuracy.toleranceAtRest, INFINITY);
    io("window", own.accuracy.window, Interval{-INFINITY, INFINITY});
    io("area", own.accuracy.areas);
    io("sample", own.accuracy.samples);
  }
  if constexpr (requires { own.input; })
    io("input", NodeField{own.input});
  if constexpr (requires { own.inputs; })
    io("inputs", own.inputs);
  if constexpr (requires { own.resistance; })
    io("resistance", own.resistance, 0);
  if constexpr (requires { own.time; })
    io("time", own.time, 0);
  if constexpr (is_same_v<Kind, shape::Level>) {
    io("load", own.load, INFINITY);
  } else if constexpr (is_same_v<Kind, shape::Buffer>) {
    io("source", own.source, 0);
  } else if constexpr (is_same_v<Kind, shape::HighPass>) {
    io("gain", own.gain, 0);
    io("level", own.level, 0);
  } else if constexpr (is_same_v<Kind, shape::Hold>) {
    io("capacitance", own.capacitance, 0);
    io("clock", NodeField{own.clock});
    io("switch", own.sampler);
  } else if constexpr (is_same_v<Kind, shape::Sawtooth>) {
    io("start", own.start, 0);
    io("reset", NodeField{own.reset});
    io("switch", own.discharger);
  } else if constexpr (is_same_v<Kind, shape::Tracker>) {
    io("slope", own.slope, 0);
    io("overdrive", own.overdrive, 0);
    io("lag", own.lag, 0);
  } else if constexpr (is_same_v<Kind, shape::RampState>) {
    io("state", own.ramp);
    io("above", NodeField{own.base});
  } else if constexpr (is_same_v<Kind, shape::Integral>) {
    io("state", own.integrator);
    io("unwinder", NodeField{own.unwinder, true});
  }
  if constexpr (requires { own.scale; }) {
    io("gain", own.scale.gain, 1);
    io("offset", own.scale.offset, 0);
  }
}

template <typename Io>
void nodeFields(Io &io, Node &node) {
  io("port", node.port);
  io("group", node.group);
  io("part", node.part);
  io.row("row", node.row);
  io("range", node.range, Interval{});
  std::visit([&](auto &own) { shapeFields(io, own); }, node.shape);
  io("plus_ohms", node.values.resistors[0]);
  io("minus_ohms", node.values.resistors[1]);
  io.list("farads", node.values.capacitors);
}

template <typename Io>
void planFields(Io &io, Plan &plan) {
  io.polytope("cuts", plan.cuts);
  io.polytope("feasible", plan.limits);
}

class FieldPrinter {
public:
  FieldPrinter(const Plan &plan, TextWriter &out)
      : out(out), sources(TextWriter::names(plan.sources)) {}

  void operator()(const char *key, double value, double usual) {
    put(key, value != usual, out.number(value));
  }
  void operator()(const char *key, Interval value, Interval usual) {
    put(key, value != usual, out.list(Vector{value.lower, value.upper}));
  }
  void operator()(const char *key, int value) { put(key, true, std::to_string(value)); }
  void operator()(const char *key, NodeField field) {
    put(key, !field.isOptional || field.id != Plan::ground, item(field.id));
  }
  void operator()(const char *key, const std::string &name) { put(key, !name.empty(), name); }
  void operator()(const char *key, Node::Group group) {
    put(key, group != Node::Group::Law, groupWords[static_cast<int>(group)]);
  }
  void operator()(const char *key, const Part *part) {
    put(key, part, part ? TextWriter::name(part->name) : "");
  }
  void operator()(const char *key, const Sum &sum) {
    put(key, true, items(sum.terms) + " " + out.number(sum.constant));
  }
  template <typename Item>
  void operator()(const char *key, const std::vector<Item> &all) {
    put(key, !all.empty(), items(all));
  }
  void operator()(const char *key, const std::vector<Polytope> &areas) {
    for (const Polytope &area : areas)
      rows(key, area);
  }
  void operator()(const char *key, const Matrix &samples) {
    for (int i = 0; i < samples.rows(); ++i)
      put(key, true, out.list(samples.row(i)));
  }
  void list(const char *key, Row values) { put(key, !values.empty(), out.list(values)); }
  void row(const char *key, Row affine) {
    put(key, !affine.empty(), affine.empty() ? "" : out.affine(affine, sources));
  }
  void polytope(const char *key, const Polytope &halfspaces) {
    if (halfspaces.rows() > 0)
      rows(key, halfspaces);
  }

  static std::string item(NodeId id) {
    return id == Fans::feedback ? "feedback" : "%" + std::to_string(id);
  }

private:
  void put(const char *key, bool isShown, const std::string &text) {
    if (isShown)
      out.line(key + (" " + text));
  }
  void rows(const char *key, const Polytope &halfspaces) {
    out.open(key);
    for (int i = 0; i < halfspaces.rows(); ++i)
      out.line(out.affine(halfspaces.row(i), sources));
    out.close();
  }
  std::string item(Sum::Term term) { return item(term.node) + " " + out.number(term.gain); }
  std::string item(Fans::Branch branch) {
    return item(branch.node) + " " + out.number(branch.share);
  }
  std::string item(ResistorPair pair) {
    return out.number(pair.main) + (pair.trim > 0 ? " | " + out.number(pair.trim) : "");
  }
  template <typename Item>
  std::string items(const std::vector<Item> &all) {
    std::string text;
    for (const Item &one : all)
      text += (text.empty() ? "" : ", ") + item(one);
    return "(" + text + ")";
  }

  TextWriter &out;
  Words sources;
};

class FieldParser {
public:
  FieldParser(const Plan &plan, TextReader &in) : plan(plan), in(in) {}

  void operator()(const char *key, double &value, double) {
    if (in.accept(key))
      value = in.number();
  }
  void operator()(const char *key, Interval &value, Interval) {
    if (!in.accept(key))
      return;
    in.expect("[");
    value.lower = in.bound();
    in.expect(",");
    value.upper = in.bound();
    in.expect("]");
  }
  void operator()(const char *key, int &value) {
    in.expect(key);
    value = in.integer(0, INT_MAX);
  }
  void operator()(const char *key, NodeField field) {
    if (in.accept(key))
      item(field.id);
  }
  void operator()(const char *key, std::string &name) {
    if (in.accept(key))
      name = in.name();
  }
  void operator()(const char *key, Node::Group &group) {
    if (in.accept(key))
      group = static_cast<Node::Group>(in.oneOf(groupWords, "a group"));
  }
  void operator()(const char *key, const Part *&part) {
    if (!in.accept(key))
      return;
    Words names;
    for (const auto &known : plan.parts)
      names.push_back(known->name);
    const int index = in.oneOf(names, "a part of the plan");
    part = in.ok() ? plan.parts[index].get() : nullptr;
  }
  void operator()(const char *key, Sum &sum) {
    in.expect(key);
    items(sum.terms);
    sum.constant = in.number();
  }
  template <typename Item>
  void operator()(const char *key, std::vector<Item> &all) {
    if (in.accept(key))
      items(all);
  }
  void operator()(const char *key, std::vector<Polytope> &areas) {
    while (in.at(key))
      polytope(key, areas.emplace_back());
  }
  void operator()(const char *key, Matrix &samples) {
    while (in.accept(key)) {
      const Location place = in.location();
      const Vector volts = in.list();
      if (samples.rows() == 0)
        samples = Matrix(0, count(volts));
      if (count(volts) == samples.cols())
        samples.appendRow(volts);
      else
        in.fail(place, "the samples of a node must have the same length");
    }
  }
  void list(const char *key, Vector &values) {
    if (in.accept(key))
      values = in.list();
  }
  void row(const char *key, Vector &affine) {
    if (in.accept(key))
      affine = in.affine(plan.sources);
  }
  void polytope(const char *key, Polytope &halfspaces) {
    halfspaces = Matrix(0, count(plan.sources) + 1);
    if (!in.accept(key))
      return;
    in.expect("{");
    while (in.more())
      halfspaces.appendRow(in.affine(plan.sources));
  }

  void item(NodeId &id) {
    const Location place = in.location();
    const std::string word = in.name();
    constexpr size_t longest = 9;
    if (word.size() > 1 && word.size() <= longest && word.front() == '%' &&
        word.find_first_not_of("0123456789", 1) == std::string::npos)
      id = std::stoi(word.substr(1));
    else
      in.fail(place, "expected a node, such as %3");
  }

private:
  void item(Sum::Term &term) {
    item(term.node);
    term.gain = in.number();
  }
  void item(Fans::Branch &branch) {
    branch.node = Fans::feedback;
    if (!in.accept("feedback"))
      item(branch.node);
    branch.share = in.number();
  }
  void item(ResistorPair &pair) {
    pair.main = in.number();
    pair.trim = in.accept("|") ? in.number() : 0;
  }
  template <typename Item>
  void items(std::vector<Item> &all) {
    in.expect("(");
    if (in.accept(")"))
      return;
    do
      item(all.emplace_back());
    while (in.accept(","));
    in.expect(")");
  }

  const Plan &plan;
  TextReader &in;
};

template <size_t... Index>
Shape shapeAt(int index, std::index_sequence<Index...>) {
  return std::array{Shape(std::in_place_index<Index>)...}[index];
}

void parseNode(Plan &plan, FieldParser &fields, TextReader &in) {
  Node node{.location = in.location()};
  NodeId id = 0;
  fields.item(id);
  if (id != plan.size())
    in.fail(node.location, "expected " + FieldPrinter::item(plan.size()));
  in.expect("=");
  node.shape = shapeAt(in.oneOf(shapeWords, "a shape"),
                       std::make_index_sequence<std::variant_size_v<Shape>>());
  node.name = in.name();
  if (!in.at("{"))
    node.equation = in.string();
  in.expect("{");
  nodeFields(fields, node);
  if (!in.accept("}"))
    in.failExpecting("'}': the fields of a node have a fixed order");
  if (node.is<shape::Reference>())
    plan.v0 = plan.size();
  plan.nodes.push_back(std::move(node));
}

} // namespace

void printPlan(const Plan &plan, TextWriter &out) {
  Plan shown = plan;
  FieldPrinter fields(plan, out);
  out.open("plan " + TextWriter::name(plan.name) + (plan.hasValues ? " with values" : ""));
  for (const auto &[form, logic] : plan.choices)
    out.line("form " + formWords[static_cast<int>(form)] +
             (logic == Plan::Choice::Logic::Minimal
                  ? ""
                  : " logic " + logicWords[static_cast<int>(logic)]));
  if (plan.sharedSums > 0)
    fields("shared_sums", plan.sharedSums);
  for (const std::string &source : plan.sources)
    out.line("source " + TextWriter::name(source));
  planFields(fields, shown);
  fields.list("rest", plan.rest.value_or(Vector()));
  for (const auto &part : plan.parts)
    printPart(*part, out);
  for (NodeId id = Plan::clock + 1; id < plan.size(); ++id) {
    Node &node = shown.nodes[id];
    out.open(FieldPrinter::item(id) + " = " + shapeWords[node.shape.index()] + " " +
             TextWriter::name(node.name) +
             (node.equation.empty() ? "" : " " + TextWriter::quoted(node.equation)));
    nodeFields(fields, node);
    out.close();
  }
  out.close();
}

Plan parsePlan(TextReader &in, const Board &board) {
  Plan plan;
  FieldParser fields(plan, in);
  plan.location = in.location();
  plan.name = in.name();
  plan.hasValues = in.accept("with");
  if (plan.hasValues)
    in.expect("values");
  in.expect("{");
  while (in.accept("form")) {
    Plan::Choice &choice = plan.choices.emplace_back();
    choice.form = static_cast<Form>(in.oneOf(formWords, "a form"));
    if (in.accept("logic"))
      choice.logic = static_cast<Plan::Choice::Logic>(in.oneOf(logicWords, "a kind of logic"));
  }
  if (in.at("shared_sums"))
    fields("shared_sums", plan.sharedSums);
  while (in.accept("source"))
    plan.sources.push_back(in.name());
  planFields(fields, plan);
  if (in.accept("rest"))
    plan.rest = in.list();
  while (in.accept("part"))
    plan.parts.push_back(std::make_shared<const Part>(parsePart(in)));
  plan.nodes = Plan::fixedNodes(count(plan.sources), board.supply);
  while (in.more())
    parseNode(plan, fields, in);
  return plan;
}

} // namespace empcc
