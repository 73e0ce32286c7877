#include "backends/spice/Library.h"

#include "backends/PinNotes.h"
#include "backends/spice/PartModel.h"
#include "backends/spice/SpiceText.h"
#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "ir/PartFigures.h"

#include <llvm/Support/raw_ostream.h>

#include <utility>

namespace empcc::spice {
namespace {

std::string describePin(const std::string &signal, const std::optional<Scale> &scale) {
  const Scale known = scale.value_or(Scale{});
  return formatAffine(Vector{known.gain, known.offset}, std::vector{signal}, 6) + ", in volts";
}

std::string describePort(const Problem &problem, const Port &port) {
  const Board &board = *problem.board;
  const auto control = [&] { return problem.controls[board.drives[port.index].control].name; };
  switch (port.kind) {
  case Port::Kind::Sensed:
    return "in   " + describePin(board.sensors[port.index].name, board.sensors[port.index].scale);
  case Port::Kind::Driven:
    return "out  " + describePin(control(), board.drives[port.index].scale);
  case Port::Kind::Clock:
    return std::string(board.modulator ? "out " : "in  ") +
           " outputs track while it is high; a period starts as it falls";
  case Port::Kind::Pwm:
    return "out  high while the switch " + control() + " is closed";
  default:
    return "in   supply of " + formatQuantity(port.voltage, "V");
  }
}

class LibraryWriter {
public:
  explicit LibraryWriter(const Module &module)
      : problem(module.problem), circuit(*module.circuit), out(library.text) {
    library.subcircuit = nameTable().claim(problem.name);
    nodes.emplace(groundNet, "0");
    // A plain identifier has no double underscore, so no two libraries share a model's name.
    NameTable parts = nameTable();
    for (const Part &part : circuit.parts)
      models[part.name] = library.subcircuit + "__" + parts.claim(part.name);
  }

  std::optional<Library> write(Diagnostics &diagnostics, NetStarts starts) {
    starts.merge(oscillatorStarts());
    writeHead();
    for (const Block *block : circuit.allBlocks()) {
      out << '\n';
      comment(out, block->equation.empty() ? block->name : block->equation);
      for (const Component &component : block->components)
        writeComponent(*block, component);
    }
    if (!starts.empty())
      out << "\n* Where a transient starts.\n";
    for (const auto &[net, start] : starts)
      out << ".ic " << voltage(node(net)) << '=' << start << '\n';
    out << ".ends " << library.subcircuit << '\n';
    for (const Part &part : circuit.parts) {
      out << '\n';
      if (part.text(PartText::ModelFile).empty())
        writePartModel(part, models[part.name], problem.board->supply, out);
      else if (!writeVendorModel(part, models[part.name], diagnostics, out))
        return std::nullopt;
      if (timed.contains(part.name))
        writeTimedModel(part, timedName(part), models[part.name], out);
    }
    if (library.subcircuit != problem.name)
      diagnostics
          .warning(Warning::Renamed, problem.location,
                   "SPICE cannot name a subcircuit '" + problem.name + "', so it is '" +
                       library.subcircuit + "'")
          .help("rename the controller");
    return library;
  }

private:
  const std::string &node(const std::string &net) {
    const auto [entry, isNew] = nodes.try_emplace(net);
    if (isNew)
      entry->second = nodeNames.claim(net);
    return entry->second;
  }

  /// A simulator would else start the modulator's ramp in its one equilibrium, half reset, and
  /// leave it there. With the reset held, a period begins at time 0. A stage starts with its
  /// switches open, also from supplies that are there already.
  NetStarts oscillatorStarts() const {
    NetStarts starts;
    for (const Block &block : circuit.blocks)
      for (const Component &component : block.components)
        if (block.kind == BlockKind::Modulator && component.kind == PartKind::Switch)
          starts[component.net("sel0")] = literal(problem.board->supply);
    for (const Block *block : circuit.allBlocks())
      for (const Component &component : block->components)
        if (component.kind == PartKind::Driver)
          starts[component.net("enable")] = "0";
    return starts;
  }

  std::map<std::string, std::string> portDescriptions() const {
    std::map<std::string, std::string> lines;
    for (const Port &port : circuit.ports)
      lines[port.net] = describePort(problem, port);
    if (!circuit.stage)
      return lines;
    for (const PowerStage::Terminal &terminal : circuit.stage->terminals)
      lines[terminal.net] = (terminal.isSupply ? "in   " : "out  ") + terminalNote(terminal);
    lines[circuit.stage->enable] = "in   high to run";
    lines[circuit.stage->good] = "out  high while the target is met";
    return lines;
  }

  void writeHead() {
    comment(out, problem.name + ": an explicit MPC controller" +
                     (circuit.stage ? " and its power stage" : "") +
                     ", compiled by empcc.\n\nPorts, with node 0 as ground:");
    const std::vector<std::string> ports = circuit.outerNets();
    const std::map<std::string, std::string> descriptions = portDescriptions();
    size_t width = 0;
    for (const std::string &net : ports)
      width = std::max(width, node(net).size());
    const auto list = [&](const std::string &net, const std::string &text) {
      std::string name = node(net);
      name.resize(width, ' ');
      comment(out, "  " + name + "  " + text);
    };
    for (const std::string &net : ports)
      list(net, descriptions.at(net));
    bool isFirst = true;
    for (const Port &port : circuit.ports)
      if (const std::string note = resistanceNote(*problem.board, port);
          !note.empty() && !circuit.stage) {
        if (std::exchange(isFirst, false))
          comment(out, "The resistance of each sensed pin, and what it must be driven through:");
        list(port.net, note);
      }
    if (problem.system)
      comment(out,
              "The period is " + formatQuantity(problem.system->period, "s", 6) +
                  (circuit.stage ? "."
                                 : ". clk is at the supply for its last tenth, and else at 0 V."));
    if (const std::string note = lockOutNote(problem, circuit); !note.empty())
      comment(out, note);
    out << "\n.subckt " << library.subcircuit;
    for (const std::string &net : ports)
      out << ' ' << node(net);
    out << '\n';
  }

  /// Its own resistance, if it has one, is on the side of terminal b.
  void writePassive(const Block &block, const Component &component, const std::string &name) {
    const auto *stress = circuit.stage ? circuit.stage->stressOf(block, component) : nullptr;
    const bool isLossy = stress && stress->resistance > 0;
    const std::string &end = node(component.net("b"));
    const std::string inner = isLossy ? nodeNames.claim(name) : end;
    const char letter = component.kind == PartKind::Resistor    ? 'R'
                        : component.kind == PartKind::Capacitor ? 'C'
                                                                : 'L';
    out << elementNames.claim(letter + name) << ' ' << node(component.net("a")) << ' ' << inner
        << ' ' << value(component.value) << '\n';
    if (isLossy)
      out << elementNames.claim("R" + name) << ' ' << inner << ' ' << end << ' '
          << value(stress->resistance) << '\n';
  }

  void writeComponent(const Block &block, const Component &component) {
    const std::string name = block.name + "_" + component.name;
    if (component.isPassive())
      return writePassive(block, component, name);
    const Part &part = circuit.partOf(component);
    out << elementNames.claim("X" + name);
    for (const std::string &terminal : terminalsOf(part))
      out << ' ' << node(component.net(terminal));
    const bool isTimed = block.kind == BlockKind::Modulator && part.kind == PartKind::Comparator;
    if (isTimed)
      timed.insert(part.name);
    if (needsSupply(part.kind))
      out << ' ' << node(circuit.supplyOf(part));
    out << ' ' << (isTimed ? timedName(part) : models[part.name]) << '\n';
  }

  std::string timedName(const Part &part) { return models[part.name] + "__timed"; }

  const Problem &problem;
  const Circuit &circuit;
  Library library;
  llvm::raw_string_ostream out;
  NameTable nodeNames = nameTable(), elementNames = nameTable();
  std::map<std::string, std::string> nodes, models;
  /// The comparators whose edges are those of the modulator.
  std::set<std::string> timed;
};

} // namespace

std::optional<Library> buildLibrary(const Module &module, Diagnostics &diagnostics,
                                    const NetStarts &starts) {
  return LibraryWriter(module).write(diagnostics, starts);
}

} // namespace empcc::spice
