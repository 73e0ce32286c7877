// The circuit as text:
//
//   circuit {
//     port sensed x = x                       // the net, then the sensor or control
//     port sensed y = y input 1200 tolerates 1.5   // ohms
//     port driven u = u
//     port clock clk
//     port supply vdd = 5
//     part AD8031 ...
//     adder u_f1 "u_f1 = -2 x" {
//       resistor in_x 1000 +- 0.001 (a = x, b = u_f1_n)
//       opamp amp AD8031 (inp = u_f1_p, inn = u_f1_n, out = u_f1)
//     }
//     integrator z "..." state 0 gain 50 offset 2.5 { ... }
//   }

#include "ir/Sections.h"

#include <climits>

namespace empcc {
namespace {

const std::vector<std::string> portWords = {"sensed", "driven", "clock", "supply", "pwm"};

template <typename Kind>
std::vector<std::string> wordsUpTo(Kind last) {
  std::vector<std::string> words;
  for (int kind = 0; kind <= static_cast<int>(last); ++kind)
    words.emplace_back(spelling(static_cast<Kind>(kind)));
  return words;
}

/// What the `index` of such a port counts; nothing for a clock or a supply.
std::vector<std::string> signalsOf(Port::Kind kind, const Problem &problem) {
  if (!problem.board)
    return {};
  if (kind == Port::Kind::Sensed)
    return namesOf(problem.board->sensors);
  std::vector<std::string> names;
  for (const Drive &drive : problem.board->drives)
    if (drive.control >= 0 && drive.control < count(problem.controls))
      names.push_back(problem.controls[drive.control].name);
  return names;
}

void printPort(const Port &port, const Problem &problem, TextWriter &out) {
  std::string text = "port " + portWords[static_cast<int>(port.kind)] + " " + port.net;
  if (port.kind == Port::Kind::Supply)
    text += " = " + out.number(port.voltage);
  else if (port.kind != Port::Kind::Clock)
    text += " = " + TextWriter::name(signalsOf(port.kind, problem)[port.index]);
  if (port.inputResistance > 0)
    text += " input " + out.number(port.inputResistance) + " tolerates " +
            out.number(port.sourceTolerance);
  out.line(text);
}

Port parsePort(TextReader &in, const Problem &problem) {
  Port port;
  port.kind = static_cast<Port::Kind>(in.oneOf(portWords, "kind of port"));
  port.net = in.name();
  if (port.kind == Port::Kind::Clock)
    return port;
  in.expect("=");
  if (port.kind == Port::Kind::Supply)
    port.voltage = in.number();
  else
    port.index = in.oneOf(signalsOf(port.kind, problem), "pin of the board");
  if (port.kind == Port::Kind::Sensed && in.accept("input")) {
    port.inputResistance = in.number();
    in.expect("tolerates");
    port.sourceTolerance = in.number();
  }
  return port;
}

void printComponent(const Component &component, TextWriter &out) {
  std::string text = std::string(spelling(component.kind)) + " " + component.name + " ";
  if (component.isPassive())
    text += out.number(component.value) + " +- " + out.number(component.tolerance);
  else
    text += TextWriter::name(component.part);
  const char *separator = " (";
  for (const Component::Connection &connection : component.connections) {
    text += separator + connection.terminal + " = " + connection.net;
    separator = ", ";
  }
  out.line(text + ")");
}

Component parseComponent(TextReader &in) {
  static const std::vector<std::string> kinds = wordsUpTo(PartKind::Reference);
  Component component;
  component.location = in.location();
  component.kind = static_cast<PartKind>(in.oneOf(kinds, "kind of component"));
  component.name = in.name();
  if (component.isPassive()) {
    component.value = in.number();
    in.expect("+-");
    component.tolerance = in.number();
  } else {
    component.part = in.name();
  }
  in.expect("(");
  do {
    std::string terminal = in.name();
    in.expect("=");
    component.connections.push_back({std::move(terminal), in.name()});
  } while (in.accept(","));
  in.expect(")");
  return component;
}

std::string stateText(const Block &block, const TextWriter &out) {
  if (!block.state)
    return "";
  const auto &[index, scale, base] = *block.state;
  return " state " + std::to_string(index) + " gain " + out.number(scale.gain) + " offset " +
         out.number(scale.offset) + (base.empty() ? "" : " above " + base);
}

Block::State parseState(TextReader &in) {
  Block::State state;
  state.index = in.integer(0, INT_MAX);
  in.expect("gain");
  state.scale.gain = in.number();
  in.expect("offset");
  state.scale.offset = in.number();
  if (in.accept("above"))
    state.base = in.name();
  return state;
}

} // namespace

void printBlock(const Block &block, TextWriter &out) {
  out.open(std::string(spelling(block.kind)) + " " + block.name + " " +
           TextWriter::quoted(block.equation) + stateText(block, out));
  for (const Component &component : block.components)
    printComponent(component, out);
  out.close();
}

Block parseBlock(TextReader &in) {
  static const std::vector<std::string> kinds = wordsUpTo(BlockKind::Output);
  Block block;
  block.location = in.location();
  block.kind = static_cast<BlockKind>(in.oneOf(kinds, "kind of block"));
  block.name = in.name();
  if (!in.at("{"))
    block.equation = in.string();
  if (in.accept("state"))
    block.state = parseState(in);
  in.expect("{");
  while (in.more())
    block.components.push_back(parseComponent(in));
  return block;
}

void printCircuit(const Circuit &circuit, const Problem &problem, TextWriter &out) {
  out.open("circuit");
  for (const Port &port : circuit.ports)
    printPort(port, problem, out);
  for (const Part &part : circuit.parts)
    printPart(part, out);
  for (const Block &block : circuit.blocks)
    printBlock(block, out);
  if (circuit.stage)
    printPowerStage(*circuit.stage, out);
  out.close();
}

Circuit parseCircuit(TextReader &in, const Problem &problem) {
  Circuit circuit;
  circuit.location = in.location();
  in.expect("{");
  while (in.more()) {
    if (in.accept("port"))
      circuit.ports.push_back(parsePort(in, problem));
    else if (in.accept("part"))
      circuit.parts.push_back(parsePart(in));
    else if (in.accept("stage"))
      circuit.stage = parsePowerStage(in);
    else
      circuit.blocks.push_back(parseBlock(in));
  }
  return circuit;
}

} // namespace empcc
