#include "frontend/blocks/Netlist.h"

#include "frontend/Limits.h"
#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <algorithm>

namespace empcc::frontend {
namespace {

using Role = Symbol::Role;

class NetlistReader {
public:
  NetlistReader(std::span<const int> switches, Scope &scope)
      : switches(switches), scope(scope), context(scope.context) {}

  void read(const syntax::Element &written) {
    const std::vector<std::string> kinds{"inductor", "capacitor", "resistor",
                                         "switch",   "supply",    "load"};
    const auto kind = std::ranges::find(kinds, written.kind.text);
    if (kind == kinds.end())
      context.fail(written.kind.location, "unknown element " + quote(written.kind.text),
                   suggest(written.kind.text, kinds, "a netlist has " + formatNames(kinds)));
    Network::Branch branch{static_cast<Element::Kind>(kind - kinds.begin()), "", written.location,
                           nodeOf(written.from), nodeOf(written.to)};
    const std::string what = context.excerpt(written.location);
    if (branch.from == branch.to)
      context.fail(written.location, "both ends of " + what + " are on one node",
                   "give it two different nodes");
    if (written.series && branch.kind > Element::Kind::Capacitor)
      context.fail(written.series->location, "only an inductor or a capacitor has 'series'",
                   "add a resistor");
    switch (branch.kind) {
    case Element::Kind::Inductor:
    case Element::Kind::Capacitor:
      readStore(written, branch);
      break;
    case Element::Kind::Resistor:
      branch.value = constant(written.value, ohm, what, true);
      break;
    case Element::Kind::Switch:
      readSwitch(written.value, branch);
      break;
    case Element::Kind::Supply:
      branch.source = source(written.value, volt, what);
      break;
    default:
      readLoad(written.value, what, branch);
    }
    if (const auto added = context.addedResistances.find(count(network.branches));
        added != context.addedResistances.end())
      (branch.kind == Element::Kind::Switch ? branch.value : branch.shunt) =
          parameterOf(added->second);
    constexpr const char *stems[] = {"L", "C", "R", "S", "V", "Rload", "Iload"};
    const auto earlier = std::ranges::count(network.branches, branch.kind, &Network::Branch::kind);
    branch.name = written.state
                      ? std::string(written.state->text)
                      : stems[static_cast<int>(branch.kind)] + std::to_string(earlier + 1);
    while (!written.state && std::ranges::count(givenNames, branch.name) > 0)
      branch.name += "_";
    if (std::ranges::count(network.branches, branch.name, &Network::Branch::name) > 0)
      context.fail(written.location, "two elements are called " + quote(branch.name),
                   "rename one of them");
    network.branches.push_back(std::move(branch));
  }

  Network network;
  std::vector<std::string> givenNames;

private:
  int nodeOf(const syntax::Name &name) {
    const auto found = std::ranges::find(network.nodes, name.text);
    const auto index = static_cast<int>(found - network.nodes.begin());
    if (found == network.nodes.end())
      network.nodes.emplace_back(name.text);
    return index;
  }

  Coefficient parameterOf(const PlantParameter &parameter) {
    const auto [known, added] = addedParameters.try_emplace(parameter.name);
    if (added)
      known->second = context.coefficients.addParameter(parameter);
    return known->second;
  }

  Scalar scalar(const syntax::Expression &written, Dimension wanted, const std::string &what) {
    const Value value = evaluate(written, scope, wanted);
    requireScalar(value, written.location, what, context);
    requireAffine(value, what, context);
    return value.entries[0];
  }

  Coefficient constant(const syntax::Expression &written, Dimension dimension,
                       const std::string &what, bool isResistance) {
    const Scalar value = scalar(written, dimension, what);
    requireConstant(Value::of(value), written.location, what, context);
    requireDimension(value, dimension, written.location, what, context);
    const Coefficient number = value.constantPart();
    const std::string size = formatQuantity(number.value, unitOf(dimension));
    if (!isResistance && number.value <= 0)
      context.fail(written.location, what + " must be positive, but it is " + size,
                   "give a value above zero", number);
    // The equations hold for either sign, and a program may cancel a loss this way.
    if (number.value < 0)
      context.diagnostics
          .warning(Warning::NegativeResistance, written.location, what + " is negative: " + size)
          .help("no part has that; check the sign");
    return number;
  }

  bool isSwitch(int symbol) const {
    return symbol != Term::none && context.symbols[symbol].role == Role::Input &&
           std::ranges::count(switches, context.symbols[symbol].index) > 0;
  }

  Scalar source(const syntax::Expression &written, Dimension dimension, const std::string &what) {
    Scalar value = scalar(written, dimension, what);
    requireDimension(value, dimension, written.location, what, context);
    for (const Term &term : value.terms)
      if (isSwitch(term.second))
        context.fail(written.location,
                     what + " cannot read " + quote(context.symbols[term.second].name),
                     "put a switch in its path");
    return value;
  }

  void readStore(const syntax::Element &written, Network::Branch &branch) {
    const std::string what = context.excerpt(written.location);
    const bool isInductor = branch.kind == Element::Kind::Inductor;
    if (!written.state)
      context.fail(written.location, what + " needs a name for its state",
                   isInductor ? "write it like 'inductor iL(a, b) = L;'"
                              : "write it like 'capacitor vC(a, b) = C;'");
    branch.source = scope.lookUp(written.state->text, written.state->location).entries[0];
    branch.index = *branch.source.asSymbol();
    branch.value = constant(written.value, isInductor ? ohm * second : second / ohm, what, false);
    if (written.series)
      branch.series = constant(*written.series, ohm, "the resistance of " + what, true);
  }

  void readSwitch(const syntax::Expression &written, Network::Branch &branch) {
    const Scalar value = scalar(written, {}, "a switch");
    branch.inverted = value.constantPart().isExactly(1);
    if (count(value.terms) != (branch.inverted ? 2 : 1) || !isSwitch(value.terms.back().second) ||
        !value.terms.back().coefficient.isExactly(branch.inverted ? -1 : 1))
      context.fail(written.location, "a switch follows a 'pwm' input or its complement",
                   "write '= d' or '= 1 - d', with 'input d: pwm;'");
    branch.index = context.symbols[value.terms.back().second].index;
  }

  void readLoad(const syntax::Expression &written, const std::string &what,
                Network::Branch &branch) {
    const Dimension dimension = scalar(written, ohm, what).dimension;
    if (dimension.fits(ampere)) {
      branch.kind = Element::Kind::CurrentLoad;
      branch.source = source(written, ampere, what);
    } else if (dimension.fits(ohm)) {
      // It may be negative: that is the slope of a load which takes a constant power.
      const Scalar value = scalar(written, ohm, what);
      requireConstant(Value::of(value), written.location, what, context);
      branch.value = value.constantPart();
    } else {
      context.fail(written.location,
                   what + " must be in Ohm or in A, but this is " + describe(dimension),
                   "give its resistance, or the current that it draws");
    }
  }

  std::span<const int> switches;
  Scope &scope;
  Context &context;
  std::map<std::string, Coefficient> addedParameters;
};

} // namespace

std::vector<std::pair<syntax::Name, Dimension>> statesOf(const syntax::Netlist &netlist) {
  std::vector<std::pair<syntax::Name, Dimension>> states;
  for (const syntax::Element &element : netlist.elements)
    if (element.state && (element.kind.text == "inductor" || element.kind.text == "capacitor"))
      states.emplace_back(*element.state, element.kind.text == "inductor" ? ampere : volt);
  return states;
}

Network readNetlist(const syntax::Netlist &netlist, std::span<const int> switches, Scope &scope) {
  Context &context = scope.context;
  if (count(netlist.elements) > limit::elements)
    context.fail(netlist.location,
                 "the netlist has more than " + std::to_string(limit::elements) + " elements",
                 "join those that are in series or in parallel");
  NetlistReader reader(switches, scope);
  for (const syntax::Element &element : netlist.elements)
    if (element.state)
      reader.givenNames.emplace_back(element.state->text);
  bool succeeded = true;
  for (const syntax::Element &element : netlist.elements)
    succeeded &= Context::attempt([&] { reader.read(element); });
  if (!succeeded)
    throw Reported();
  reader.network.checkNodes(netlist.location, context);
  return std::move(reader.network);
}

} // namespace empcc::frontend
