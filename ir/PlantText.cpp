// The plant as text. Statements come in this order:
//
//   plant Lag continuous {
//     parameter tau = 1e-05 +- 1e-06 unit "s"
//     state x unit "V"
//     input d pwm                          // then disturbances and outputs
//     %0 = number 0
//     %1 = parameter tau
//     %2 = divide %0, %1
//     element inductor "iL" unit "A" from "sw" to "out" state iL value %1 series %2
//     element switch "S1" from "sw" to "0" unless d      // or `while d`
//     element supply "V1" from "rail" to "0" source [%0, %0, %1]
//     mode {
//       x = [%2, %0, %0]                   // a row for each state, then for each output
//       voltage "sw" = [%0, %0, %1]        // then for each node
//       current "iL" = [%1, %0, %0]        // and for each element
//     }
//     delayed %1 { ... }                   // a dead time, and its terms as a mode
//   }

#include "ir/PlantText.h"

#include "ir/Sections.h"

#include <llvm/ADT/StringRef.h>

#include <algorithm>

namespace empcc {
namespace {

using Op = Formulas::Op;

// In the order of its enumeration.
const std::string opWords[] = {"number", "parameter", "add", "subtract", "multiply", "divide",
                               "power",  "exp",       "log", "sin",      "cos",      "time"};

void printFormulas(const Plant &plant, TextWriter &out) {
  for (FormulaId id = 0; id < count(plant.formulas.nodes); ++id) {
    const Formulas::Node &node = plant.formulas.nodes[id];
    std::string text = formulaText(id) + " = " + opWords[static_cast<int>(node.op)] +
                       (node.op == Op::Time ? "" : " ");
    if (node.op == Op::Number)
      text += out.number(node.number);
    else if (node.op == Op::Parameter)
      text += TextWriter::name(plant.parameters[node.left].name);
    else if (node.op != Op::Time)
      text += formulaText(node.left) + (isBinary(node.op) ? ", " + formulaText(node.right) : "");
    out.line(text);
  }
}

void parseFormulas(TextReader &in, Plant &plant) {
  const auto parameters = namesOf(plant.parameters);
  while (in.atValueName()) {
    in.expect(formulaText(count(plant.formulas.nodes)));
    in.expect("=");
    Formulas::Node node;
    node.op = static_cast<Op>(in.oneOf(opWords, "an operation"));
    if (node.op == Op::Number)
      node.number = in.number();
    else if (node.op == Op::Parameter)
      node.left = in.oneOf(parameters, "a parameter of the plant");
    else if (node.op != Op::Time)
      node.left = parseFormula(in, plant.formulas);
    if (isBinary(node.op)) {
      in.expect(",");
      node.right = parseFormula(in, plant.formulas);
    }
    plant.formulas.append(node);
  }
}

std::string formulaRowText(const FormulaMatrix &matrix, int row) {
  std::string text = "[";
  for (int j = 0; j < matrix.cols; ++j)
    text += (j ? ", " : "") + formulaText(matrix.entries[row * matrix.cols + j]);
  return text + "]";
}

void parseFormulaRow(TextReader &in, const Plant &plant, FormulaMatrix &matrix) {
  for (int j = 0; j < matrix.cols && in.ok(); ++j) {
    in.expect(j ? "," : "[");
    matrix.entries.push_back(parseFormula(in, plant.formulas));
  }
  in.expect("]");
}

void printFormulaRows(const FormulaMatrix &matrix, const std::vector<Signal> &signals,
                      TextWriter &out) {
  for (int i = 0; i < count(signals); ++i)
    out.line(TextWriter::name(signals[i].name) + " = " + formulaRowText(matrix, i));
}

FormulaMatrix parseFormulaRows(TextReader &in, const Plant &plant,
                               const std::vector<Signal> &signals) {
  FormulaMatrix matrix{count(signals), count(argumentNames(plant)) + 1};
  for (const Signal &signal : signals) {
    in.expect(TextWriter::name(signal.name));
    in.expect("=");
    parseFormulaRow(in, plant, matrix);
  }
  return matrix;
}

void printMode(const std::string &header, const Plant::Mode &mode, const Plant &plant,
               TextWriter &out) {
  out.open(header);
  printFormulaRows(mode.dynamics, plant.states, out);
  printFormulaRows(mode.outputs, plant.outputs, out);
  for (int i = 0; i < mode.voltages.rows; ++i)
    out.line("voltage " + TextWriter::quoted(plant.nodes[i]) + " = " +
             formulaRowText(mode.voltages, i));
  for (int i = 0; i < mode.currents.rows; ++i)
    out.line("current " + TextWriter::quoted(plant.netlist[i].name) + " = " +
             formulaRowText(mode.currents, i));
  out.close();
}

Plant::Mode parseMode(TextReader &in, const Plant &plant) {
  Plant::Mode mode;
  in.expect("{");
  mode.dynamics = parseFormulaRows(in, plant, plant.states);
  mode.outputs = parseFormulaRows(in, plant, plant.outputs);
  const auto parseRows = [&](std::string_view keyword, const std::vector<std::string> &names,
                             FormulaMatrix &matrix) {
    for (; matrix.rows < count(names) && in.accept(keyword); ++matrix.rows) {
      in.oneOf(std::span(names).subspan(matrix.rows, 1), "'" + names[matrix.rows] + "'");
      in.expect("=");
      matrix.cols = mode.dynamics.cols;
      parseFormulaRow(in, plant, matrix);
    }
  };
  parseRows("voltage", plant.nodes, mode.voltages);
  parseRows("current", namesOf(plant.netlist), mode.currents);
  in.expect("}");
  return mode;
}

const std::string elementWords[] = {"inductor", "capacitor",      "resistor",    "switch",
                                    "supply",   "resistive_load", "current_load"};

void printElement(const Element &element, const Plant &plant, TextWriter &out) {
  std::string text = "element " + elementWords[static_cast<int>(element.kind)] + " " +
                     TextWriter::quoted(element.name) + unitText(element) + " from " +
                     TextWriter::quoted(element.from) + " to " + TextWriter::quoted(element.to);
  if (element.kind <= Element::Kind::Capacitor)
    text += " state " + TextWriter::name(plant.states[element.index].name);
  if (element.kind == Element::Kind::Switch)
    text += (element.inverted ? " unless " : " while ") +
            TextWriter::name(plant.inputs[element.index].name);
  for (const auto &[word, id] :
       {std::pair(" value ", element.value), std::pair(" series ", element.series),
        std::pair(" shunt ", element.shunt)})
    if (id)
      text += word + formulaText(*id);
  if (element.source.rows > 0)
    text += " source " + formulaRowText(element.source, 0);
  out.line(text);
}

Element parseElement(TextReader &in, const Plant &plant) {
  const auto kind = static_cast<Element::Kind>(in.oneOf(elementWords, "a kind of element"));
  Element element{parseSignalName(in), kind};
  parseUnit(in, element);
  in.expect("from");
  element.from = in.name();
  in.expect("to");
  element.to = in.name();
  if (kind <= Element::Kind::Capacitor) {
    in.expect("state");
    element.index = in.oneOf(namesOf(plant.states), "a state");
  } else if (kind == Element::Kind::Switch) {
    element.inverted = in.accept("unless");
    if (!element.inverted)
      in.expect("while");
    element.index = in.oneOf(namesOf(plant.inputs), "an input");
  }
  for (const auto &[word, id] :
       {std::pair("value", &element.value), std::pair("series", &element.series),
        std::pair("shunt", &element.shunt)})
    if (in.accept(word))
      *id = parseFormula(in, plant.formulas);
  if (in.accept("source")) {
    element.source = {1, count(argumentNames(plant)) + 1};
    parseFormulaRow(in, plant, element.source);
  }
  return element;
}

} // namespace

std::string formulaText(FormulaId id) { return "%" + std::to_string(id); }

FormulaId parseFormula(TextReader &in, const Formulas &formulas) {
  const Location place = in.location();
  const std::string word = in.atValueName() ? in.name() : "%";
  FormulaId id = 0;
  if (llvm::StringRef(word).drop_front().getAsInteger(10, id) || id >= count(formulas.nodes))
    in.fail(place, "expected a formula that is defined above, such as '%0'");
  return id;
}

std::vector<std::string> argumentNames(const Plant &plant) {
  std::vector<std::string> names;
  for (const auto *group : {&plant.states, &plant.inputs, &plant.disturbances})
    for (const Signal &signal : *group)
      names.push_back(signal.name);
  return names;
}

void printSignals(const std::string &keyword, const std::vector<Signal> &signals, TextWriter &out) {
  for (const Signal &signal : signals)
    out.line(keyword + " " + TextWriter::name(signal.name) + unitText(signal));
}

std::vector<Signal> parseSignals(TextReader &in, std::string_view keyword) {
  std::vector<Signal> signals;
  while (in.accept(keyword))
    parseUnit(in, signals.emplace_back(parseSignalName(in)));
  return signals;
}

void printPlant(const Plant &plant, TextWriter &out) {
  out.open("plant " + TextWriter::name(plant.name) +
           (plant.continuous ? " continuous" : " discrete"));
  for (const PlantParameter &parameter : plant.parameters)
    out.line("parameter " + TextWriter::name(parameter.name) + " = " +
             out.number(parameter.nominal) + " +- " + out.number(parameter.tolerance) +
             unitText(parameter));
  printSignals("state", plant.states, out);
  auto nextSwitch = plant.switches.begin();
  for (int i = 0; i < count(plant.inputs); ++i) {
    const bool isSwitch = nextSwitch != plant.switches.end() && *nextSwitch == i;
    nextSwitch += isSwitch ? 1 : 0;
    out.line("input " + TextWriter::name(plant.inputs[i].name) + unitText(plant.inputs[i]) +
             (isSwitch ? " pwm" : ""));
  }
  printSignals("disturbance", plant.disturbances, out);
  printSignals("output", plant.outputs, out);
  printFormulas(plant, out);
  for (const Element &element : plant.netlist)
    printElement(element, plant, out);
  for (const Plant::Mode &mode : plant.modes)
    printMode("mode", mode, plant, out);
  for (const Plant::DeadTime &deadTime : plant.deadTimes)
    printMode("delayed " + formulaText(deadTime.time), deadTime.terms, plant, out);
  out.close();
}

Plant parsePlant(TextReader &in) {
  static const std::string timeWords[] = {"discrete", "continuous"};
  Plant plant;
  plant.name = in.name();
  plant.continuous = in.oneOf(timeWords, "'discrete' or 'continuous'") == 1;
  in.expect("{");
  while (in.accept("parameter")) {
    PlantParameter &parameter = plant.parameters.emplace_back(PlantParameter{parseSignalName(in)});
    in.expect("=");
    parameter.nominal = in.number();
    parameter.tolerance = in.accept("+-") ? in.number() : 0;
    parseUnit(in, parameter);
  }
  plant.states = parseSignals(in, "state");
  while (in.accept("input")) {
    parseUnit(in, plant.inputs.emplace_back(parseSignalName(in)));
    if (in.accept("pwm"))
      plant.switches.push_back(count(plant.inputs) - 1);
  }
  plant.disturbances = parseSignals(in, "disturbance");
  plant.outputs = parseSignals(in, "output");
  parseFormulas(in, plant);
  while (in.accept("element")) {
    const Element &element = plant.netlist.emplace_back(parseElement(in, plant));
    for (const std::string &node : {element.from, element.to})
      if (node != "0" && std::ranges::count(plant.nodes, node) == 0)
        plant.nodes.push_back(node);
  }
  while (in.accept("mode"))
    plant.modes.push_back(parseMode(in, plant));
  while (in.accept("delayed"))
    plant.deadTimes.push_back({parseFormula(in, plant.formulas), parseMode(in, plant)});
  expectSectionEnd(
      in, "parameter, state, input, disturbance, output, formulas, element, mode, delayed");
  return plant;
}

} // namespace empcc
