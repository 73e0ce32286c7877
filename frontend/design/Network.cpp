#include "frontend/design/Network.h"

#include "ir/Format.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace empcc::frontend {
namespace {

class LoopAnalysis {
public:
  LoopAnalysis(const Network &network, int mode, std::span<const int> switches, Context &context)
      : network(network), branches(network.branches), mode(mode), switches(switches),
        context(context), table(context.coefficients), paths(network.nodes.size()) {}

  Network::Solution run() {
    growTree();
    checkLinks();
    checkGrounded();
    std::vector<Scalar> currents(branches.size());
    for (int i = 0; i < count(branches); ++i)
      if (forcesCurrent(i))
        circulate(i, branches[i].source, currents);
    const std::vector<Scalar> loopCurrents = solveLoops(currents);
    for (int i = 0; i < count(links); ++i)
      circulate(links[i], loopCurrents[i], currents);

    Network::Solution solution{.currents = currents};
    for (const Path &path : paths) {
      solution.voltages.push_back(dropAlong(path, currents));
      solution.voltages.back().dimension = volt;
    }
    for (int i = 0; i < count(branches); ++i) {
      const Network::Branch &branch = branches[i];
      if (branch.kind > Kind::Capacitor)
        continue;
      const Scalar drive =
          branch.kind == Kind::Capacitor
              ? currents[i]
              : plus(dropAlong(across(i), currents), negative(resistance(i)), currents[i]);
      solution.rates[branch.index] = scaledBy(drive, Op::Divide, *branch.value, table);
    }
    return solution;
  }

private:
  using Kind = Element::Kind;
  using Op = Formulas::Op;
  /// Branches of the tree, each with the sign of its voltage in a sum.
  using Path = std::map<int, int>;

  bool forcesCurrent(int i) const {
    return branches[i].kind == Kind::Inductor || branches[i].kind == Kind::CurrentLoad;
  }

  bool isOpen(int i) const {
    const Network::Branch &branch = branches[i];
    if (branch.kind != Kind::Switch)
      return false;
    return ((mode >> (std::ranges::find(switches, branch.index) - switches.begin()) & 1) != 0) ==
           branch.inverted;
  }

  Coefficient resistance(int i) const {
    const Network::Branch &branch = branches[i];
    return table.apply(
        Op::Add,
        (branch.kind <= Kind::Capacitor ? branch.series : branch.value).value_or(Coefficient{}),
        branch.shunt.value_or(Coefficient{}));
  }

  /// A switch counts as ideal, so that its own resistance hides no short.
  double hindrance(int i) const {
    return branches[i].kind == Kind::Switch ? 0 : std::abs(resistance(i).value);
  }

  Coefficient negative(Coefficient c) const { return table.apply(Op::Multiply, c, {-1}); }

  /// a + factor * b
  Scalar plus(Scalar a, Coefficient factor, const Scalar &b) const {
    context.charge(a.terms.size() + b.terms.size() + 1, branches[0].location);
    appendProduct(Scalar::constant(factor), b, table, a.terms);
    return collect(std::move(a.terms), table);
  }

  /// Kruskal's method. Each node's path starts at the first node of its piece: ground, if it can.
  void growTree() {
    std::vector<int> order, tree;
    for (int i = 0; i < count(branches); ++i)
      if (!forcesCurrent(i) && !isOpen(i))
        order.push_back(i);
    std::ranges::stable_sort(order, {}, [&](int i) {
      return std::pair(hindrance(i), branches[i].kind != Kind::Switch);
    });
    pieces.resize(paths.size());
    std::iota(pieces.begin(), pieces.end(), 0);
    for (const int i : order) {
      const int a = pieces[branches[i].from], b = pieces[branches[i].to];
      (a == b ? links : tree).push_back(i);
      std::ranges::replace(pieces, std::max(a, b), std::min(a, b));
    }
    std::vector<int> open;
    for (int node = 0; node < count(pieces); ++node)
      if (pieces[node] == node)
        open.push_back(node);
    while (!open.empty()) {
      const int node = open.back();
      open.pop_back();
      for (const int i : tree)
        if (const Network::Branch &branch = branches[i];
            (branch.from == node || branch.to == node) && !paths[node].contains(i)) {
          open.push_back(branch.from + branch.to - node);
          paths[open.back()] = paths[node];
          paths[open.back()][i] = branch.to == node ? 1 : -1;
        }
    }
  }

  /// The path whose voltage is that of this branch.
  Path across(int i) const {
    Path path = paths[branches[i].from];
    for (const auto &[branch, sign] : paths[branches[i].to])
      if ((path[branch] -= sign) == 0)
        path.erase(branch);
    return path;
  }

  /// The current goes through this branch, and back through the tree.
  void circulate(int i, const Scalar &current, std::vector<Scalar> &currents) const {
    currents[i] = current;
    for (const auto &[branch, sign] : across(i))
      currents[branch] = plus(currents[branch], {-1.0 * sign}, current);
  }

  Scalar dropAlong(const Path &path, std::span<const Scalar> currents) const {
    Scalar sum;
    for (const auto &[i, sign] : path)
      sum = plus(sum, {1.0 * sign}, plus(branches[i].source, resistance(i), currents[i]));
    return sum;
  }

  /// The voltages around each loop sum to zero. The matrix of the loops' resistances is positive
  /// definite, but for a negative load, so Gauss-Jordan elimination needs no choice of pivots.
  std::vector<Scalar> solveLoops(std::span<const Scalar> forced) const {
    const int size = count(links);
    std::vector<Path> loops;
    std::vector<Scalar> drives;
    for (const int link : links) {
      loops.push_back(across(link));
      loops.back()[link] = -1;
      drives.push_back(dropAlong(loops.back(), forced));
    }
    std::vector<std::vector<Coefficient>> shared(size, std::vector<Coefficient>(size));
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < size; ++j)
        for (const auto &[branch, sign] : loops[i])
          if (const auto other = loops[j].find(branch); other != loops[j].end())
            shared[i][j] = table.apply(sign == other->second ? Op::Add : Op::Subtract, shared[i][j],
                                       resistance(branch));
    for (int k = 0; k < size; ++k)
      for (int i = 0; i < size; ++i) {
        if (i == k || shared[i][k].isExactly(0))
          continue;
        const Coefficient factor = negative(table.apply(Op::Divide, shared[i][k], shared[k][k]));
        for (int j = k + 1; j < size; ++j)
          shared[i][j] =
              table.apply(Op::Add, shared[i][j], table.apply(Op::Multiply, factor, shared[k][j]));
        drives[i] = plus(drives[i], factor, drives[k]);
      }
    for (int i = 0; i < size; ++i)
      drives[i] = scaledBy(drives[i], Op::Divide, shared[i][i], table);
    return drives;
  }

  /// " while d = 1", or nothing if no switch has a part in the fault.
  std::string position(std::span<const int> involved) const {
    if (std::ranges::none_of(involved, [&](int i) { return branches[i].kind == Kind::Switch; }))
      return "";
    std::string text;
    for (int j = 0; j < count(switches); ++j)
      text += (j == 0                     ? " while "
               : j + 1 == count(switches) ? " and "
                                          : ", ") +
              context.symbols[context.firstOf(Symbol::Role::Input) + switches[j]].name + " = " +
              std::to_string(mode >> j & 1);
    return text;
  }

  std::string listOf(std::span<const int> elements) const {
    std::string text;
    for (int i = 0; i < count(elements); ++i)
      text += (i == 0                     ? ""
               : i + 1 == count(elements) ? " and "
                                          : ", ") +
              context.excerpt(branches[elements[i]].location);
    return text;
  }

  /// A link with no resistance closes a loop that has none.
  void checkLink(int link) const {
    std::vector<int> loop{link};
    for (const auto &[branch, sign] : across(link))
      loop.push_back(branch);
    std::ranges::sort(loop);
    const auto firstOf = [&](Kind kind) {
      return std::ranges::find(loop, kind, [&](int i) { return branches[i].kind; });
    };
    const bool hasCapacitor = firstOf(Kind::Capacitor) != loop.end();
    const auto found = firstOf(hasCapacitor ? Kind::Capacitor : Kind::Supply);
    if (found == loop.end())
      return;
    const int culprit = *found;
    const std::string when = position(loop);
    loop.erase(found);
    context.fail(
        branches[culprit].location,
        context.excerpt(branches[culprit].location) +
            (hasCapacitor ? " is in a loop with no resistance, through " : " is shorted by ") +
            listOf(loop) + when,
        hasCapacitor   ? "give a capacitor of the loop its 'series' resistance, or join capacitors "
                         "that are in parallel"
        : when.empty() ? "remove one of them, or put a resistor between them"
                       : "the switches of a half bridge follow 'd' and '1 - d'");
  }

  void checkLinks() {
    for (const int link : links)
      if (hindrance(link) == 0)
        checkLink(link);
    // What is left of those are wires in parallel, and how they share a current does not matter.
    std::erase_if(links, [&](int link) { return resistance(link).value == 0; });
  }

  void checkGrounded() const {
    const int piece = std::ranges::max(pieces);
    if (piece == 0)
      return;
    std::vector<int> forced, open, touching;
    for (int i = 0; i < count(branches); ++i) {
      const int ends = (pieces[branches[i].from] == piece) + (pieces[branches[i].to] == piece);
      if (ends == 1)
        (forcesCurrent(i) ? forced : open).push_back(i);
      if (ends > 0)
        touching.push_back(i);
    }
    const std::string node = quote(network.nodes[piece]), when = position(open);
    const std::string areOpen =
        open.empty() ? "" : ": " + listOf(open) + (count(open) > 1 ? " are open" : " is open");
    if (forced.empty())
      context.fail(branches[touching[0]].location, "the node " + node + " floats" + when + areOpen,
                   "connect it to ground, if only through a large resistor");
    context.fail(
        branches[forced[0]].location,
        listOf(forced) + (count(forced) > 1 ? " force their currents into " : " is left open at ") +
            node + when + areOpen,
        count(forced) > 1
            ? "join inductors that are in series, or give the node a resistor or a capacitor"
            : "give its current a path in every position; a diode that conducts is a switch that "
              "follows '1 - d'");
  }

  const Network &network;
  const std::vector<Network::Branch> &branches;
  int mode;
  std::span<const int> switches;
  Context &context;
  CoefficientTable &table;
  /// Of each node: the first node of its piece of the tree, and the path from there.
  std::vector<int> pieces;
  std::vector<Path> paths;
  /// The branches that conduct, and are not in the tree.
  std::vector<int> links;
};

} // namespace

void Network::checkNodes(Location place, Context &context) const {
  for (int node = 0; node < count(nodes); ++node) {
    const auto touches = [&](const Branch &branch) {
      return branch.from == node || branch.to == node;
    };
    const auto ends = std::ranges::count_if(branches, touches);
    if (ends == 0)
      context.fail(place, "the netlist has no ground", "call one of its nodes '0'");
    if (ends > 1 || node == 0)
      continue;
    std::vector<std::string> others = nodes;
    others.erase(others.begin() + node);
    const Location only = std::ranges::find_if(branches, touches)->location;
    context.fail(only,
                 "the node " + quote(nodes[node]) + " floats: only " + context.excerpt(only) +
                     " is on it",
                 suggest(nodes[node], others, "connect it, or remove the element"));
  }
}

Network::Solution Network::solve(int mode, std::span<const int> switches, Context &context) const {
  Solution solution = LoopAnalysis(*this, mode, switches, context).run();
  for (const Branch &branch : branches)
    if (branch.kind <= Element::Kind::Capacitor)
      for (const Term &term : solution.rates[branch.index].terms)
        if (!std::isfinite(term.coefficient.value))
          context.fail(branch.location, "the equation of " + quote(branch.name) + " overflows",
                       "check the prefixes of the netlist's values");
  return solution;
}

} // namespace empcc::frontend
