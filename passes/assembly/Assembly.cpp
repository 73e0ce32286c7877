#include "passes/assembly/Assembly.h"

#include "ir/Diagnostics.h"
#include "ir/Format.h"
#include "ir/PartFigures.h"

#include <llvm/ADT/StringRef.h>

#include <algorithm>
#include <cassert>

namespace empcc {
namespace {

const std::string ground(groundNet);
constexpr int signalsPerConnector = 15;

/// Those whose number a retuned weight is least likely to change come first, but a stage's last.
std::vector<const Block *> blocksInLastingOrder(const Circuit &circuit) {
  using enum BlockKind;
  static constexpr BlockKind order[] = {Hold,       Modulator, Estimator,  Adder, Selector,
                                        Reference,  Divider,   Comparator, Logic, Ramp,
                                        Integrator, Output,    Power};
  std::vector<const Block *> blocks;
  for (const Block &block : circuit.blocks)
    blocks.push_back(&block);
  std::ranges::sort(blocks, [](const Block *a, const Block *b) {
    if (a->kind != b->kind)
      return std::ranges::find(order, a->kind) < std::ranges::find(order, b->kind);
    return naturallyBefore(a->name, b->name);
  });
  if (circuit.stage)
    for (const Block &block : circuit.stage->blocks)
      blocks.push_back(&block);
  return blocks;
}

/// The number of each passive part within its block. A trim has the number of its resistor.
std::map<const Component *, int> roleNumbers(const Block &block) {
  static const std::map<std::string_view, int> fixed = {
      {"feedback", 1}, {"v0", 2},        {"v0_2", 3},        {"ground", 4},     {"ground_2", 5},
      {"series", 6},   {"capacitor", 7}, {"capacitor_p", 8}, {"capacitor_f", 9}};
  const auto roleOf = [](const Component &component) {
    llvm::StringRef name = component.name;
    name.consume_back("_trim");
    return std::string_view(name.data(), name.size());
  };
  std::set<std::string_view> others;
  for (const Component &component : block.components)
    if (component.isPassive() && !fixed.contains(roleOf(component)))
      others.insert(roleOf(component));
  std::map<const Component *, int> numbers;
  for (const Component &component : block.components) {
    const std::string_view role = roleOf(component);
    if (component.isPassive())
      numbers[&component] = fixed.contains(role)
                                ? fixed.at(role)
                                : 11 + std::distance(others.begin(), others.find(role));
  }
  return numbers;
}

std::string referencePrefix(PartKind kind) {
  static const std::map<PartKind, std::string> letters = {
      {PartKind::Resistor, "R"}, {PartKind::Capacitor, "C"}, {PartKind::Inductor, "L"},
      {PartKind::Mosfet, "Q"},   {PartKind::Diode, "D"},     {PartKind::Shunt, "RS"}};
  return letters.contains(kind) ? letters.at(kind) : "U";
}

Package twoPinPackage(Package::Kind kind, Article article, std::string key, const std::string &a,
                      const std::string &b) {
  return {kind, "", std::move(article), {{std::move(key), {{"a", "1", a}, {"b", "2", b}}}}};
}

class Assembler {
public:
  explicit Assembler(const Circuit &circuit)
      : circuit(circuit), blocks(blocksInLastingOrder(circuit)) {}

  Assembly run() && {
    packUnits();
    const int actives = count(assembly.packages);
    for (int package = 0; package < actives; ++package)
      completePackage(assembly.packages[package]);
    addConnectors();
    for (int package = 0; package < actives; ++package)
      decouple(package);
    addPassives();
    return std::move(assembly);
  }

private:
  int add(Package package) {
    assembly.packages.push_back(std::move(package));
    return count(assembly.packages) - 1;
  }

  void packUnits() {
    std::map<const Part *, int> latest;
    std::map<std::string, int> numbers;
    for (const Block *block : blocks)
      for (const Component &component : block->components) {
        if (component.isPassive())
          continue;
        const Part &part = circuit.partOf(component);
        const std::string prefix = referencePrefix(part.kind);
        if (!latest.contains(&part) ||
            assembly.packages[latest[&part]].units.size() == part.units.size())
          latest[&part] = add({.kind = Package::Kind::Active,
                               .reference = prefix + std::to_string(++numbers[prefix]),
                               .article = partArticle(part),
                               .part = &part});
        std::vector<Package::Unit> &units = assembly.packages[latest[&part]].units;
        Package::Unit unit{block->name + "." + component.name, {}};
        for (const Part::Pin &pin : part.units[units.size()])
          unit.pins.push_back({pin.role, pin.number, component.net(pin.role)});
        assembly.places[&component] = {latest[&part], count(units)};
        units.push_back(std::move(unit));
      }
  }

  /// A spare op-amp follows a voltage in its input range, a spare comparator has its inputs on
  /// opposite rails, and any other input is grounded.
  std::string spareNet(const Package &package, const std::string &role) const {
    const Part &part = *package.part;
    if (part.kind == PartKind::OpAmp && role != "inp")
      return "spare." + package.reference + "." + std::to_string(package.units.size() + 1);
    if (part.kind == PartKind::OpAmp && part.figure(PartFigure::InputMarginLow) > 0)
      return package.units.front().net("out");
    if (role == "inn")
      return circuit.supplyOf(part);
    return role == "out" && part.kind != PartKind::Switch ? "" : ground;
  }

  void completePackage(Package &package) const {
    const Part &part = *package.part;
    const std::string key = package.units.front().key;
    package.unitsInUse = count(package.units);
    if (!needsSupply(part.kind)) {
      Package::Unit &unit = package.units.front();
      for (const Part::Pin &pin : part.pins)
        if (pin.role != "nc")
          unit.pins.push_back({pin.role, pin.number, unit.net(pin.role)});
      return;
    }
    for (int index = package.unitsInUse; index < count(part.units); ++index) {
      Package::Unit spare{key + ".spare" + std::to_string(index + 1), {}};
      for (const Part::Pin &pin : part.units[index])
        spare.pins.push_back({pin.role, pin.number, spareNet(package, pin.role)});
      package.units.push_back(std::move(spare));
    }
    Package::Unit supply{key + ".supply", {}};
    for (const Part::Pin &pin : part.pins) {
      const bool high = pin.role == "vdd" || pin.role == "high";
      supply.pins.push_back({pin.role, pin.number,
                             high               ? circuit.supplyOf(part)
                             : pin.role == "nc" ? ""
                                                : ground});
    }
    package.units.push_back(std::move(supply));
  }

  /// Its last pin is ground. A port that nothing reads keeps its pin, left open.
  int addConnector(const std::string &key, std::span<const std::string> nets) {
    Package::Unit unit{key, {}};
    for (const std::string &net : nets)
      unit.pins.push_back(
          {net, std::to_string(unit.pins.size() + 1), usedNets.contains(net) ? net : ""});
    unit.pins.push_back({ground, std::to_string(unit.pins.size() + 1), ground});
    return add({Package::Kind::Connector,
                "J" + std::to_string(++connectors),
                headerArticle(count(unit.pins)),
                {unit}});
  }

  std::vector<int> addConnectors(const std::string &key, std::span<const std::string> nets) {
    std::vector<int> added;
    for (int first = 0; first < count(nets); first += signalsPerConnector)
      added.push_back(
          addConnector(key + std::to_string(added.size() + 1),
                       nets.subspan(first, std::min(signalsPerConnector, count(nets) - first))));
    return added;
  }

  void addConnectors() {
    bool drivesClock = false;
    for (const Block *block : blocks)
      for (const Component &component : block->components)
        for (const auto &[terminal, net] : component.connections) {
          usedNets.insert(net);
          drivesClock |= terminal == "out" && net == clockNet;
        }
    std::vector<std::string> inputs, outputs, supplies;
    for (const Port &port : circuit.ports) {
      using enum Port::Kind;
      const bool isInput = port.kind == Sensed || (port.kind == Clock && !drivesClock);
      (port.kind == Supply ? supplies : isInput ? inputs : outputs).push_back(port.net);
    }
    if (circuit.stage) {
      inputs = {circuit.stage->enable};
      outputs = {circuit.stage->good};
    }
    usedNets.insert(supplies.begin(), supplies.end());
    assembly.inputConnectors = addConnectors("inputs", inputs);
    assembly.outputConnectors = addConnectors("outputs", outputs);
    assembly.powerConnector = addConnector("power", supplies);
    for (const Port &port : circuit.ports)
      if (port.kind == Port::Kind::Supply)
        addDecoupling(assembly.powerConnector, bulkArticle(port.voltage),
                      "power." + port.net + ".bulk", port.net);
    if (circuit.stage)
      for (const PowerStage::Terminal &terminal : circuit.stage->terminals) {
        const int added = addConnector("terminal." + terminal.net, {&terminal.net, 1});
        assembly.packages[added].article = terminalArticle(terminal);
        assembly.terminalConnectors.push_back(added);
      }
  }

  void addDecoupling(int owner, Article article, std::string key, const std::string &supply) {
    Package capacitor =
        twoPinPackage(Package::Kind::Capacitor, std::move(article), std::move(key), supply, ground);
    capacitor.reference = "C" + std::to_string(++decouplers);
    const int added = add(std::move(capacitor));
    assembly.packages[owner].capacitors.push_back(added);
  }

  void decouple(int package) {
    const Package::Unit supply = assembly.packages[package].units.back();
    // A driver fills its bootstrap capacitor from it.
    const Article article = assembly.packages[package].part->kind == PartKind::Driver
                                ? bulkArticle(0)
                                : bypassArticle();
    for (const Package::Pin &pin : supply.pins)
      if (pin.role == "vdd")
        addDecoupling(package, article, supply.key + ".pin" + pin.number, pin.net);
  }

  void addPassives() {
    // The upper half of a block's numbers is for trims, and those of block 0 for decoupling.
    int stride = 100;
    while (decouplers >= stride)
      stride *= 10;
    for (const Block *block : blocks)
      for (const auto &[component, number] : roleNumbers(*block))
        while (2 * number >= stride)
          stride *= 10;
    int base = 0;
    for (const Block *block : blocks) {
      const std::map<const Component *, int> numbers = roleNumbers(*block);
      base += numbers.empty() ? 0 : stride;
      for (const auto &[component, number] : numbers)
        addPassive(*block, *component,
                   base + number + (component->name.ends_with("_trim") ? stride / 2 : 0));
    }
  }

  void addPassive(const Block &block, const Component &component, int number) {
    const bool isResistor = component.kind == PartKind::Resistor;
    const auto *stress = circuit.stage ? circuit.stage->stressOf(block, component) : nullptr;
    const bool isInductor = component.kind == PartKind::Inductor;
    Package package =
        twoPinPackage(isResistor   ? Package::Kind::Resistor
                      : isInductor ? Package::Kind::Inductor
                                   : Package::Kind::Capacitor,
                      stress || isInductor
                          ? ratedArticle(component, stress ? *stress : PowerStage::Stress{})
                          : (isResistor ? resistorArticle : capacitorArticle)(component.value,
                                                                              component.tolerance),
                      block.name + "." + component.name, component.net("a"), component.net("b"));
    package.reference =
        referencePrefix(component.kind) + std::to_string(isInductor ? ++inductors : number);
    assembly.places[&component] = {add(std::move(package)), 0};
  }

  const Circuit &circuit;
  const std::vector<const Block *> blocks;
  Assembly assembly;
  std::set<std::string> usedNets;
  int connectors = 0, decouplers = 0, inductors = 0;
};

void warnOfPart(const Part &part, Diagnostics &diagnostics) {
  const std::string name = "'" + part.name + "'";
  if (part.text(PartText::Source).empty())
    diagnostics
        .warning(Warning::Pinout, part.location, "the pinout of " + name + " was not checked")
        .help("compare it with the data sheet before layout, and name that in the part's 'source'");
  if (part.text(PartText::Footprint).empty())
    diagnostics
        .warning(Warning::IncompletePart, part.location, "part " + name + " has no footprint")
        .help("add one such as 'footprint = \"Package_TO_SOT_SMD:SOT-23-5\";'");
  if (part.text(PartText::Order).empty())
    diagnostics
        .warning(Warning::IncompletePart, part.location, "part " + name + " has no order number")
        .help("add 'order = \"...\";'");
}

} // namespace

const std::string &Package::Unit::net(std::string_view role) const {
  const auto found = std::ranges::find(pins, role, &Pin::role);
  assert(found != pins.end());
  return found->net;
}

Assembly assemble(const Circuit &circuit) { return Assembler(circuit).run(); }

void warnOfGaps(const Assembly &assembly, Diagnostics &diagnostics) {
  constexpr int mostNamed = 5;
  std::set<const Part *> parts;
  std::vector<std::string> unordered;
  for (const Package &package : assembly.packages) {
    const Article &article = package.article;
    if (package.part && parts.insert(package.part).second)
      warnOfPart(*package.part, diagnostics);
    if (!package.part && article.order.empty() && article.ratings.empty())
      unordered.push_back(package.reference + " (" + article.value + ", " + article.tolerance +
                          ")");
  }
  if (unordered.empty())
    return;
  std::string list;
  for (int i = 0; i < std::min(count(unordered), mostNamed); ++i)
    list += (i == 0 ? "" : ", ") + unordered[i];
  if (count(unordered) > mostNamed)
    list += " and " + std::to_string(unordered.size() - mostNamed) + " more";
  diagnostics.warning(Warning::IncompletePart, {}, "no order number is known for " + list)
      .help("choose such parts by value and tolerance, or allow a wider tolerance in 'circuit'");
}

bool naturallyBefore(std::string_view a, std::string_view b) {
  return llvm::StringRef(a.data(), a.size()).compare_numeric({b.data(), b.size()}) < 0;
}

} // namespace empcc
