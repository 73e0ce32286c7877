#include "backends/kicad/Figure.h"

#include "backends/kicad/Syntax.h"

#include <llvm/ADT/EquivalenceClasses.h>

#include <cassert>

namespace empcc::kicad {
namespace {

Point placed(const Figure::Instance &instance, Point point) {
  return instance.at +
         (instance.mirrored ? Point{-point.x, point.y} : turned(point, instance.angle));
}

Box bodyOf(const Design &design, const Figure::Instance &instance) {
  const Box &body = design.symbolOf(instance.unit).body;
  Box box{placed(instance, body.low), placed(instance, body.low)};
  box.include(placed(instance, body.high));
  return box;
}

void includeText(Box &box, double width, Figure::Anchor anchor) {
  const double left = anchor.x - width * static_cast<int>(anchor.align) / 2;
  box.include({-roundedUp(-left), -roundedUp(0.7 - anchor.y)});
  box.include({roundedUp(left + width), roundedUp(anchor.y + 0.7)});
}

} // namespace

Design::Design(const Circuit &circuit, const Assembly &assembly)
    : circuit(circuit), assembly(assembly), library(circuit, assembly) {
  for (const Package &package : assembly.packages)
    for (const Package::Unit &unit : package.units)
      for (const Package::Pin &pin : unit.pins)
        ++pinCounts[pin.net];
}

std::string Design::shownReference(UnitRef unit) const {
  const Package &package = assembly.packages[unit.package];
  return package.units.size() > 1 ? package.reference + static_cast<char>('A' + unit.unit % 26)
                                  : package.reference;
}

double Design::captionWidth(UnitRef unit) const {
  return std::max(textWidth(shownReference(unit)),
                  textWidth(assembly.packages[unit.package].article.value));
}

Figure::Instance Figure::place(Instance instance, Caption caption) {
  const Box body = bodyOf(*design, instance);
  const double x = instance.at.x, y = instance.at.y;
  const auto inTwoLines = [&](Anchor first) {
    instance.reference = instance.value = first;
    instance.value.y += 1.75;
  };
  switch (caption) {
  case Caption::Above:
    inTwoLines({x, body.low.y - 3.0, Align::Centre});
    break;
  case Caption::InOneLine:
    instance.reference = {x - 0.4, body.low.y - 0.9, Align::Right};
    instance.value = {x + 0.4, body.low.y - 0.9};
    break;
  case Caption::Left:
    inTwoLines({body.low.x - 0.6, y - 0.85, Align::Right});
    break;
  case Caption::Right:
    inTwoLines({body.high.x + 0.6, y - 0.85});
    break;
  case Caption::BelowRight:
    inTwoLines({x, body.high.y - 0.5});
    break;
  }
  return instances.emplace_back(instance);
}

Point Figure::pinAt(const Instance &instance, int pin) const {
  return placed(instance, design->symbolOf(instance.unit).pins[pin].at);
}

Point Figure::pinAt(const Instance &instance, std::string_view role) const {
  const std::vector<Package::Pin> &pins = design->assembly[instance.unit].pins;
  const auto found = std::ranges::find(pins, role, &Package::Pin::role);
  assert(found != pins.end());
  return pinAt(instance, static_cast<int>(found - pins.begin()));
}

void Figure::wire(const std::string &net, std::initializer_list<Point> corners) {
  for (const Point *to = corners.begin() + 1; to < corners.end(); ++to) {
    const Point from = to[-1];
    assert(from.x == to->x || from.y == to->y);
    if (from != *to)
      wires.push_back({net, std::min(from, *to), std::max(from, *to)});
  }
}

void Figure::end(Tag::Kind kind, const std::string &net, Point at) {
  tags.push_back({net.empty() || (!design->isPower(net) && design->pinCounts.at(net) == 1)
                      ? Tag::Kind::Open
                  : design->isPower(net) ? Tag::Kind::Power
                                         : kind,
                  net, at});
}

bool Figure::finish() {
  std::vector<std::pair<Point, std::string>> pins;
  for (const Instance &instance : instances) {
    const std::vector<Package::Pin> &own = design->assembly[instance.unit].pins;
    for (int pin = 0; pin < count(own); ++pin)
      pins.emplace_back(pinAt(instance, pin), own[pin].net);
  }
  std::map<Point, std::string> netAt;
  bool isApart = true;
  const auto mark = [&](Point point, const std::string &net) {
    isApart &= netAt.emplace(point, net).first->second == net;
  };
  for (const auto &[point, net] : pins)
    mark(point, net);
  for (const Tag &tag : tags)
    mark(tag.at, tag.net);
  for (const Wire &wire : wires) {
    mark(wire.from, wire.net);
    mark(wire.to, wire.net);
  }
  if (!isApart || !splitWires(netAt))
    return false;

  std::map<Point, int> ends;
  // A MOSFET's further pins lie on its first, and count as one.
  for (const Instance &instance : instances) {
    std::set<Point> own;
    for (int pin = 0; pin < count(design->assembly[instance.unit].pins); ++pin)
      ends[pinAt(instance, pin)] += own.insert(pinAt(instance, pin)).second;
  }
  for (const Tag &tag : tags)
    ends[tag.at] += tag.kind == Tag::Kind::Power || tag.kind == Tag::Kind::Flag;
  for (const Wire &wire : wires) {
    ++ends[wire.from];
    ++ends[wire.to];
  }
  for (const auto &[point, number] : ends)
    if (number > 2)
      junctions.push_back(point);
  return isJoined(pins);
}

bool Figure::splitWires(const std::map<Point, std::string> &netAt) {
  std::set<std::pair<Point, Point>> pieces;
  for (const auto &[net, from, to] : wires) {
    const Point step = from.x == to.x ? Point{0, 1} : Point{1, 0};
    for (Point start = from, point = from + step; point <= to; point = point + step)
      if (const auto found = netAt.find(point); found != netAt.end()) {
        if (found->second != net)
          return false;
        pieces.emplace(start, point);
        start = point;
      }
  }
  wires.clear();
  for (const auto &[from, to] : pieces)
    wires.push_back({netAt.at(from), from, to});
  return true;
}

bool Figure::isJoined(const std::vector<std::pair<Point, std::string>> &pins) const {
  llvm::EquivalenceClasses<Point> pieces;
  for (const Wire &wire : wires)
    pieces.unionSets(wire.from, wire.to);
  std::set<Point> named;
  for (const Tag &tag : tags)
    if (tag.kind != Tag::Kind::Flag)
      named.insert(pieces.getOrInsertLeaderValue(tag.at));
  std::map<Point, int> pinsOfPiece;
  for (const auto &[point, net] : pins)
    ++pinsOfPiece[pieces.getOrInsertLeaderValue(point)];
  return std::ranges::all_of(pins, [&](const auto &pin) {
    const Point piece = pieces.getLeaderValue(pin.first);
    return pin.second.empty() || named.contains(piece) ||
           pinsOfPiece[piece] == design->pinCounts.at(pin.second);
  });
}

Box Figure::bounds() const {
  if (instances.empty())
    return {};
  Box box{instances.front().at, instances.front().at};
  for (const Instance &instance : instances) {
    const Box body = bodyOf(*design, instance);
    box.include(body.low);
    box.include(body.high);
    includeText(box, textWidth(design->shownReference(instance.unit)), instance.reference);
    includeText(box, textWidth(design->assembly.packages[instance.unit.package].article.value),
                instance.value);
  }
  for (const Wire &wire : wires) {
    box.include(wire.from);
    box.include(wire.to);
  }
  for (const Note &note : notes)
    includeText(box, textWidth(note.text), note.anchor);
  for (const auto &[kind, net, at, reversed] : tags) {
    const double x = at.x, y = at.y;
    if (kind == Tag::Kind::Input || kind == Tag::Kind::Output)
      includeText(box, textWidth(net) + 2,
                  {x, y, (kind == Tag::Kind::Input) != reversed ? Align::Right : Align::Left});
    else if (kind == Tag::Kind::Power && net != groundNet)
      includeText(box, 1.2 * textWidth(net), {x, y - powerNameHeight, Align::Centre});
    else
      includeText(box, 2, {x, y + (kind == Tag::Kind::Flag ? -1 : 1), Align::Centre});
  }
  return box;
}

} // namespace empcc::kicad
