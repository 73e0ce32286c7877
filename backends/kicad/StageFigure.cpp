// The stage as a ladder from its supply to its load. Parts between two nodes lie along the top, and
// parts to ground stand between that and the ground rail. A half bridge is a step: down from its
// rail to its middle, with the driver on its left, or up, and then it is mirrored.
//
//    +----+---------------+
//    |    |    +------+  |+
//    |    |    |      +--|+       [amp]
//   [J]  ===   |driver+---+--[L]--[shunt]--+----+
//    |    |    |      +--|+               ===  [J]
//    |    |    +------+   |                |    |
//    +----+---------------+----------------+----+
//
// What does not lie on that one path forms further ladders, which labels join to it.

#include "backends/kicad/Figures.h"

#include "backends/kicad/Syntax.h"

#include <cassert>
#include <deque>
#include <utility>

namespace empcc::kicad {
namespace {

constexpr int railLevel = 0, middleLevel = 25, groundLevel = 48;
/// From the MOSFETs of a bridge to the labels of its driver.
constexpr int driverReach = 57;

const Component *componentNamed(const Block &block, std::string_view name) {
  const auto found = std::ranges::find(block.components, name, &Component::name);
  return found == block.components.end() ? nullptr : &*found;
}

/// A passive part, a shunt, or a half bridge from its rail to its middle.
struct Rung {
  std::string from, to;
  const Block *block = nullptr;
  /// Null for a bridge.
  const Component *part = nullptr;
};

struct Ladder {
  std::string start;
  /// Each starts where the last ends.
  std::vector<Rung> rungs;
};

/// By net, the packages between it and ground, from left to right.
using Uprights = std::map<std::string, std::vector<int>>;

class LadderDrawer {
public:
  LadderDrawer(const Design &design, Uprights &uprights)
      : design(design), uprights(uprights), figure(design), ground(groundNet) {}

  Figure draw(const Ladder &ladder) && {
    const auto bridge = std::ranges::find(ladder.rungs, nullptr, &Rung::part);
    y = bridge != ladder.rungs.end() && descends(*bridge) ? railLevel : middleLevel;
    drawNode(ladder.start);
    for (const Rung &rung : ladder.rungs) {
      if (rung.part)
        drawLying(rung);
      else
        drawBridge(rung);
      drawNode(rung.to);
    }
    for (const auto &[net, at] : names)
      name(net, at);
    for (const auto &[row, taps] : rows)
      figure.wire(row.first,
                  {{std::ranges::min(taps), row.second}, {std::ranges::max(taps), row.second}});
    if (const auto rail = rows.find({ground, groundLevel}); rail != rows.end())
      figure.input(ground, {std::ranges::min(rail->second), groundLevel});
    [[maybe_unused]] const bool isRight = figure.finish();
    assert(isRight && "a figure does not match its netlist");
    return std::move(figure);
  }

private:
  static bool descends(const Rung &bridge) {
    return bridge.from == componentNamed(*bridge.block, "top")->net("drain");
  }

  UnitRef unitOf(const Component *part) const { return design.assembly.places.at(part); }

  /// Wires `from` straight up or down to the level wire of its net at `level`.
  void join(const std::string &net, Point from, int level) {
    figure.wire(net, {from, {from.x, level}});
    rows[{net, level}].push_back(from.x);
  }

  const std::vector<std::string> &ratingsOf(int package) const {
    return design.assembly.packages[package].article.ratings;
  }

  int widthOf(int package) const {
    double width = design.captionWidth({package, 0});
    for (const std::string &rating : ratingsOf(package))
      width = std::max(width, textWidth(rating));
    return roundedUp(width);
  }

  void noteRatings(int package, Figure::Anchor anchor) {
    for (const std::string &rating : ratingsOf(package)) {
      figure.notes.push_back({rating, anchor});
      anchor.y += 1.75;
    }
  }

  /// A label if the net goes on elsewhere; else only its name.
  void name(const std::string &net, Point at) {
    int pins = 0;
    for (const Figure::Instance &instance : figure.instances)
      pins += static_cast<int>(
          std::ranges::count(design.assembly[instance.unit].pins, net, &Package::Pin::net));
    if (pins == design.pinCounts.at(net))
      return figure.notes.push_back({net, {at.x + 0.5, at.y - 1.2}});
    join(net, at + Point{0, -3}, at.y);
    figure.wire(net, {at + Point{0, -3}, at + Point{1, -3}});
    figure.output(net, at + Point{1, -3});
  }

  void drawNode(const std::string &net) {
    if (net == ground) {
      join(net, {x + 2, y}, y);
      return join(net, {x + 2, y}, groundLevel);
    }
    const std::vector<int> packages = std::exchange(uprights[net], {});
    if (packages.empty() && design.pinCounts.at(net) <= 3 && isShunted(net))
      return;
    x += 2;
    const int middle = (y + groundLevel) / 2;
    std::optional<int> first;
    for (const int package : packages) {
      const int tap = design.assembly.packages[package].kind == Package::Kind::Connector
                          ? standConnector(package, middle, package != packages.front())
                          : standPassive(package, net, middle);
      first = first.value_or(tap);
    }
    names.emplace_back(net, Point{first.value_or(x), y});
    x = std::max(x, first.value_or(x) + roundedUp(textWidth(net)) + 4);
  }

  bool isShunted(const std::string &net) const {
    return std::ranges::any_of(design.circuit.stage->blocks, [&](const Block &block) {
      const Component *shunt = componentNamed(block, "shunt");
      return shunt && shunt->kind == PartKind::Shunt &&
             (shunt->net("a") == net || shunt->net("b") == net);
    });
  }

  /// These two return where they meet the net's wire.
  int standPassive(int package, const std::string &net, int middle) {
    const UnitRef unit{package, 0};
    const Figure::Instance placed =
        figure.place({unit, {x, middle}, design.assembly[unit].net("a") == net ? 0 : 180},
                     Figure::Caption::Right);
    noteRatings(package, {placed.value.x, placed.value.y + 1.75});
    join(net, {x, middle - 3}, y);
    join(ground, {x, middle + 3}, groundLevel);
    return std::exchange(x, x + widthOf(package) + 6);
  }

  int standConnector(int package, int middle, bool facesLeft) {
    const int room = std::max(widthOf(package) + 2, 10), side = facesLeft ? -1 : 1;
    const int tap = facesLeft ? x : x + room;
    const Figure::Instance placed = figure.place(
        {{package, 0}, {tap - 6 * side, middle - 1}, 0, facesLeft}, Figure::Caption::Above);
    noteRatings(package, {tap - 1.5 * side, middle + 4.0, facesLeft ? Align::Left : Align::Right});
    for (const int pin : {0, 1}) {
      const std::string &net = design.assembly[placed.unit].pins[pin].net;
      const Point from = figure.pinAt(placed, pin);
      figure.wire(net, {from, {tap, from.y}});
      join(net, {tap, from.y}, pin == 0 ? y : groundLevel);
    }
    x += room + (facesLeft ? 3 : 6);
    return tap;
  }

  void drawLying(const Rung &rung) {
    const UnitRef unit = unitOf(rung.part);
    const bool isShunt = rung.part->kind == PartKind::Shunt;
    const int half = std::max(widthOf(unit.package) / 2 + 2, 5), centre = x + half + 1;
    figure.place({unit, {centre, y}, rung.part->net("a") == rung.from ? 90 : 270},
                 Figure::Caption::Above);
    noteRatings(unit.package, {1.0 * centre, y + 3.0, Align::Centre});
    join(rung.from, {centre - 3, y}, y);
    join(rung.to, {centre + 3, y}, y);
    x = centre + half + (isShunt ? 4 : 1);
    if (isShunt)
      drawAmplifier(*componentNamed(*rung.block, "amp"), rung, centre - half, centre + half);
  }

  /// Above its shunt, with a wire of its own to each end.
  void drawAmplifier(const Component &amplifier, const Rung &rung, int left, int right) {
    const Figure::Instance placed =
        figure.place({unitOf(&amplifier), {right + 9, y - 18}}, Figure::Caption::Right);
    Figure::Instance &captioned = figure.instances.back();
    captioned.reference = {placed.at.x + 3.0, placed.at.y - 8.75};
    captioned.value = {placed.at.x + 3.0, placed.at.y - 7.0};
    for (const char *terminal : {"inp", "inn"}) {
      const std::string &net = amplifier.net(terminal);
      const Point pin = figure.pinAt(placed, terminal),
                  corner{net == rung.from ? left : right, pin.y};
      figure.wire(net, {pin, corner});
      join(net, corner, y);
    }
    const Point top = figure.pinAt(placed, "ref0"), out = figure.pinAt(placed, "out");
    figure.wire(amplifier.net("ref0"), {top, top + Point{0, -1}, top + Point{-3, -1}});
    figure.input(amplifier.net("ref0"), top + Point{-3, -1});
    figure.input(amplifier.net("ref1"), figure.pinAt(placed, "ref1"));
    figure.wire(amplifier.net("out"), {out, out + Point{1, 0}});
    figure.output(amplifier.net("out"), out + Point{1, 0});
    clearFrom = out.x + roundedUp(textWidth(amplifier.net("out"))) + 6;
  }

  void drawBridge(const Rung &rung) {
    using enum Figure::Caption;
    const Block &block = *rung.block;
    const Component &driver = *componentNamed(block, "driver");
    const bool mirrored = !descends(rung);
    x = std::max(x, clearFrom);
    if (const int entry = mirrored ? middleLevel : railLevel; y != entry) {
      join(rung.from, {x, y}, y);
      join(rung.from, {x, y}, entry);
      x += 2;
    }
    const int labels =
        driverReach + 4 +
        roundedUp(std::max(textWidth(driver.net("pwm")), textWidth(driver.net("enable"))));
    const int caption = widthOf(unitOf(componentNamed(block, "top")).package) + 4;
    const int column = x + (mirrored ? caption : labels);
    const auto at = [&](int offset, int height) {
      return Point{column + (mirrored ? -offset : offset), height};
    };
    const auto place = [&](const char *name, Point point, int angle, Figure::Caption style) {
      const Component *part = componentNamed(block, name);
      return figure.place(
          {unitOf(part), point, angle, mirrored && !part->isPassive() && angle == 0}, style);
    };
    const Figure::Caption inwards = mirrored ? Left : Right;
    const int rightwards = mirrored ? 270 : 90;

    const Figure::Instance chip = place("driver", at(-38, 22), 0, Above);
    for (const std::string side : {"top", "bottom"}) {
      const Component &mosfet = *componentNamed(block, side);
      const Point output = figure.pinAt(chip, side);
      const Figure::Instance placed = place(side.c_str(), at(-2, output.y), 0, inwards);
      const Figure::Instance resistor =
          place(("gate_" + side).c_str(), at(-17, output.y), rightwards, InOneLine);
      figure.wire(driver.net(side), {output, figure.pinAt(resistor, "a")});
      figure.wire(mosfet.net("gate"), {figure.pinAt(resistor, "b"), figure.pinAt(placed, "gate")});
      join(mosfet.net("drain"), figure.pinAt(placed, "drain"),
           side == "top" ? railLevel : middleLevel);
      join(mosfet.net("source"), figure.pinAt(placed, "source"),
           side == "top" ? middleLevel : groundLevel);
    }
    const Point boot = figure.pinAt(chip, "boot");
    const Figure::Instance bootstrap = place("bootstrap", at(-27, boot.y + 3), 0, inwards);
    figure.wire(driver.net("boot"), {boot, figure.pinAt(bootstrap, "a")});
    join(driver.net("sw"), figure.pinAt(chip, "sw"), middleLevel);
    if (const Component *diode = componentNamed(block, "diode")) {
      const Figure::Instance placed = place("diode", at(-18, boot.y), 360 - rightwards, Above);
      figure.wire(driver.net("boot"), {boot, figure.pinAt(placed, "cathode")});
      figure.wire(diode->net("anode"), {figure.pinAt(placed, "anode"), at(-10, boot.y)});
      figure.input(diode->net("anode"), at(-10, boot.y));
    }
    if (componentNamed(block, "timing")) {
      const Figure::Instance placed = place("timing", at(-38, groundLevel - 5), 0, inwards);
      figure.wire(driver.net("timing"), {figure.pinAt(chip, "timing"), figure.pinAt(placed, "a")});
      join(ground, figure.pinAt(placed, "b"), groundLevel);
    }
    for (const char *input : {"pwm", "enable"}) {
      const Point pin = figure.pinAt(chip, input);
      figure.wire(driver.net(input), {pin, at(-driverReach, pin.y)});
      figure.input(driver.net(input), at(-driverReach, pin.y));
      figure.tags.back().reversed = mirrored;
    }
    const Figure::Instance holdOff = place("hold_off", at(2 - driverReach, 30), 0, inwards);
    figure.wire(driver.net("enable"),
                {at(2 - driverReach, figure.pinAt(chip, "enable").y), figure.pinAt(holdOff, "a")});
    join(ground, figure.pinAt(holdOff, "b"), groundLevel);

    x = column + (mirrored ? labels : caption - 6);
    y = mirrored ? railLevel : middleLevel;
    clearFrom = column + caption;
  }

  const Design &design;
  Uprights &uprights;
  Figure figure;
  const std::string ground;
  /// Where the next part goes, and from where the room above the level is free.
  int x = 0, y = 0, clearFrom = 0;
  /// For each net and height, where its level wire is met.
  std::map<std::pair<std::string, int>, std::vector<int>> rows;
  std::vector<std::pair<std::string, Point>> names;
};

/// Takes from `rungs` the way from `start` to a load, or else to the furthest net.
Ladder takeLadder(const std::string &start, std::vector<Rung> &rungs, const PowerStage &stage) {
  std::deque<Ladder> pending{{start, {}}};
  std::set<std::string> seen{start};
  Ladder best = pending.front();
  bool reachesLoad = false;
  for (; !pending.empty(); pending.pop_front()) {
    const Ladder ladder = pending.front();
    const std::string &end = ladder.rungs.empty() ? start : ladder.rungs.back().to;
    const bool isLoad = std::ranges::any_of(stage.terminals, [&](const auto &terminal) {
      return !terminal.isSupply && terminal.net == end && end != start;
    });
    if (isLoad || !reachesLoad)
      best = ladder;
    reachesLoad |= isLoad;
    for (Rung rung : rungs) {
      if (rung.to == end)
        std::swap(rung.from, rung.to);
      if (rung.from == end && end != groundNet && seen.insert(rung.to).second)
        pending.emplace_back(ladder).rungs.push_back(rung);
    }
  }
  std::erase_if(rungs, [&](const Rung &rung) {
    return std::ranges::any_of(best.rungs, [&](const Rung &taken) {
      return taken.block == rung.block && taken.part == rung.part;
    });
  });
  return best;
}

} // namespace

bool isOnLadder(const Block &block) {
  return block.kind == BlockKind::Power &&
         (block.components.size() > 1 || block.components.front().name != "ground");
}

std::vector<Figure> drawStage(const Design &design) {
  const PowerStage &stage = *design.circuit.stage;
  std::vector<Rung> rungs;
  Uprights uprights;
  const auto addConnectors = [&](bool ofSupplies) {
    for (int i = 0; i < count(stage.terminals); ++i)
      if (stage.terminals[i].isSupply == ofSupplies)
        uprights[stage.terminals[i].net].push_back(design.assembly.terminalConnectors[i]);
  };
  addConnectors(true);
  for (const Block &block : stage.blocks) {
    if (!isOnLadder(block))
      continue;
    const Component *top = componentNamed(block, "top");
    const bool isBridge = top && top->kind == PartKind::Mosfet;
    if (isBridge)
      rungs.push_back({top->net("drain"), top->net("source"), &block});
    for (const Component &part : block.components) {
      if (isBridge ? part.name != "local" : part.kind == PartKind::CurrentAmplifier)
        continue;
      const std::string &a = part.net("a"), &b = part.net("b");
      if (part.isPassive() && (a == groundNet || b == groundNet))
        uprights[a == groundNet ? b : a].push_back(design.assembly.places.at(&part).package);
      else
        rungs.push_back({a == groundNet ? b : a, a == groundNet ? a : b, &block, &part});
    }
  }
  addConnectors(false);

  std::vector<Figure> figures;
  const auto addLadder = [&](const std::string &start) {
    figures.push_back(LadderDrawer(design, uprights).draw(takeLadder(start, rungs, stage)));
  };
  for (const PowerStage::Terminal &terminal : stage.terminals)
    if (terminal.isSupply && !uprights[terminal.net].empty())
      addLadder(terminal.net);
  while (!rungs.empty()) {
    const auto bridge = std::ranges::find(rungs, nullptr, &Rung::part);
    addLadder(std::string(bridge == rungs.end() ? rungs.front().from : bridge->from));
  }
  for (const auto &[net, packages] : uprights)
    if (!packages.empty())
      addLadder(net);
  return figures;
}

} // namespace empcc::kicad
