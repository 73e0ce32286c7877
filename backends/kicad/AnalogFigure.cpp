// An amplifier stands at the origin. Each of its inputs is the end of a vertical bus, on which the
// rows of a fan arrive from their labels:
//
//                     +---[feedback]---+
//   a >--[in_a]--+    |                |
//   b >--[in_b]--+----+--|-\           |
//                        |  >----------+--> out
//   c >--[in_c]--+-------|+/
//                |
//            [ground]

#include "backends/kicad/Figures.h"

#include "backends/kicad/Syntax.h"

namespace empcc::kicad {
namespace {

using Caption = Figure::Caption;
using Parts = std::vector<const Component *>;

constexpr int rowLength = 15, uprightPitch = 9, feedbackReach = 8;

/// The passive parts in parallel from a fan's node to `source`. With none, it is a wire.
struct Branch {
  std::string source;
  Parts parts;
};

struct Fan {
  std::string node;
  std::vector<Branch> rows = {};
  /// Those that stand upright: to ground below the rows, and to a supply above them.
  Parts shunts = {}, risers = {};
};

const std::string &otherNet(const Component &part, const std::string &net) {
  return part.net(part.net("a") == net ? "b" : "a");
}

/// The room that a lying part and its caption take, above and below its wire.
int roomAbove(const Component &part) { return part.kind == PartKind::Resistor ? 4 : 5; }
int roomBelow(const Component &part) { return part.kind == PartKind::Resistor ? 1 : 2; }

class AnalogDrawer {
public:
  AnalogDrawer(const Design &design, const Block &block) : design(design), figure(design) {
    for (const Component &component : block.components) {
      left.push_back(&component);
      for (const Component::Connection &connection : component.connections)
        ++ownPins[connection.net];
    }
  }

  std::optional<Figure> draw() && {
    const Parts amplifiers = take([](const Component &part) {
      return part.kind == PartKind::OpAmp || part.kind == PartKind::Comparator;
    });
    if (amplifiers.size() == 1)
      drawAmplifier(*amplifiers.front());
    else if (amplifiers.empty() && left.front()->isPassive())
      drawDivider(left.front()->net("b"));
    else
      return std::nullopt;
    if (!left.empty() || !figure.finish())
      return std::nullopt;
    return std::move(figure);
  }

private:
  /// Removes the parts that satisfy `wanted` from those left to draw.
  template <typename Test>
  Parts take(Test wanted) {
    Parts taken;
    std::erase_if(left, [&](const Component *part) {
      if (wanted(*part))
        taken.push_back(part);
      return !taken.empty() && taken.back() == part;
    });
    return taken;
  }

  Parts takeBetween(const std::string &a, const std::string &b) {
    return take([&](const Component &part) {
      return part.isPassive() && std::minmax(part.net("a"), part.net("b")) == std::minmax(a, b);
    });
  }

  bool isPrivate(const std::string &net) const {
    return !design.isPower(net) && ownPins.at(net) == design.pinCounts.at(net);
  }

  /// Supplies come first and ground last, so that their symbols point away from the other rows.
  Fan takeFan(const std::string &node, bool uprightShunts) {
    Fan fan{node};
    if (uprightShunts)
      fan.shunts = takeBetween(node, std::string(groundNet));
    for (const Component *part : take([&](const Component &part) {
           return part.isPassive() && (part.net("a") == node || part.net("b") == node);
         })) {
      const std::string &source = otherNet(*part, node);
      const auto row = std::ranges::find(fan.rows, source, &Branch::source);
      if (row == fan.rows.end())
        fan.rows.push_back({source, {part}});
      else
        row->parts.push_back(part);
    }
    std::ranges::stable_sort(fan.rows, {}, [&](const Branch &row) {
      return row.source == groundNet ? 2 : design.isPower(row.source) ? 0 : 1;
    });
    return fan;
  }

  Fan takeInput(const std::string &net, bool uprightShunts) {
    return isPrivate(net) ? takeFan(net, uprightShunts) : Fan{net, {{net, {}}}};
  }

  int roomAboveRow(const Branch &row) const {
    const bool isSupply = design.isPower(row.source) && row.source != groundNet;
    return isSupply ? 5 : row.parts.empty() ? 1 : roomAbove(*row.parts.front());
  }

  static int roomBelowRow(const Branch &row) {
    return row.source == groundNet ? 3 : row.parts.empty() ? 1 : roomBelow(*row.parts.back());
  }

  /// From the first wire of the rows to the last.
  int heightOf(const Fan &fan) const {
    int height = 0;
    for (const Branch &row : fan.rows) {
      height += roomAboveRow(row) + roomBelowRow(row);
      for (size_t i = 1; i < row.parts.size(); ++i)
        height += roomBelow(*row.parts[i - 1]) + roomAbove(*row.parts[i]);
    }
    return fan.rows.empty()
               ? 0
               : height - roomAboveRow(fan.rows.front()) - roomBelowRow(fan.rows.back());
  }

  /// Lays `part` midway between two ends, and wires it to them.
  void lay(const Component &part, const std::string &leftNet, int from, int to, int y) {
    const int middle = (from + to + 1) / 2;
    figure.place(
        {design.assembly.places.at(&part), {middle, y}, part.net("a") == leftNet ? 90 : 270},
        Caption::InOneLine);
    figure.wire(leftNet, {{from, y}, {middle - 3, y}});
    figure.wire(otherNet(part, leftNet), {{middle + 3, y}, {to, y}});
  }

  /// Stands `parts` side by side from `joint` leftwards; `down` is 1 below it and -1 above.
  void stand(const Parts &parts, const std::string &node, Point joint, int down) {
    for (int i = 0; i < count(parts); ++i) {
      const Component &part = *parts[i];
      const Point near{joint.x - uprightPitch * i, joint.y};
      figure.wire(node, {joint, near});
      figure.place({design.assembly.places.at(&part), near + Point{0, 3 * down},
                    (part.net("a") == node) == (down > 0) ? 0 : 180},
                   Caption::Right);
      figure.input(otherNet(part, node), near + Point{0, 6 * down});
    }
  }

  /// Draws the rows from height `top` down, on a bus through `tap`.
  void drawFan(const Fan &fan, Point tap, int top) {
    int y = top;
    for (const Branch &row : fan.rows) {
      if (&row != &fan.rows.front())
        y += roomBelowRow((&row)[-1]) + roomAboveRow(row);
      const int start = tap.x - (row.parts.empty() ? 0 : rowLength), first = y;
      figure.input(row.source, {start, y});
      for (int i = 0; i < count(row.parts); ++i) {
        y += i == 0 ? 0 : roomBelow(*row.parts[i - 1]) + roomAbove(*row.parts[i]);
        lay(*row.parts[i], row.source, start + 2, tap.x, y);
        figure.wire(row.source, {{start, first}, {start + 2, first}, {start + 2, y}});
      }
    }
    const int bottom = fan.shunts.empty() ? y : y + (fan.rows.empty() ? 2 : 3);
    figure.wire(fan.node, {tap, {tap.x, top}, {tap.x, bottom}});
    stand(fan.shunts, fan.node, {tap.x, bottom}, 1);
    if (!fan.risers.empty()) {
      const Point joint{tap.x, top - (fan.rows.empty() ? 2 : 5)};
      figure.wire(fan.node, {{tap.x, top}, joint});
      stand(fan.risers, fan.node, joint, -1);
    }
  }

  void drawDivider(const std::string &node) {
    Fan fan = takeFan(node, true);
    if (!fan.rows.empty() && design.isPower(fan.rows.front().source)) {
      fan.risers = fan.rows.front().parts;
      fan.rows.erase(fan.rows.begin());
    }
    drawFan(fan, {0, 0}, 0);
    figure.wire(node, {{0, 0}, {4, 0}});
    figure.output(node, {4, 0});
  }

  /// Rows above the amplifier from inn to out: a wire, passive parts, and a switch on top.
  void drawFeedback(const std::string &inn, const std::string &out) {
    int y = -4;
    if (inn == out)
      figure.wire(out, {{-feedbackReach, y - 2}, {feedbackReach, y - 2}});
    for (const Component *part : takeBetween(inn, out)) {
      y -= roomBelow(*part) + (y == -4 ? 1 : 3);
      lay(*part, inn, -feedbackReach, feedbackReach, y);
      y -= roomAbove(*part) - 3;
    }
    for (const Component *reset : take([&](const Component &part) {
           return part.kind == PartKind::Switch && part.net("in0") == out && part.net("out") == inn;
         })) {
      y -= 6;
      const UnitRef unit = design.assembly.places.at(reset);
      const Figure::Instance placed = figure.place({unit, {0, y}, 180}, Caption::Above);
      Figure::Instance &captioned = figure.instances.back();
      captioned.reference = {1.5, placed.reference.y};
      captioned.value = {1.5, placed.value.y};
      figure.wire(inn, {{-feedbackReach, y}, figure.pinAt(placed, "out")});
      figure.wire(out, {figure.pinAt(placed, "in0"), {feedbackReach, y}});
      figure.wire(reset->net("sel0"), {figure.pinAt(placed, "sel0"), {0, y - 5}, {-2, y - 5}});
      figure.input(reset->net("sel0"), {-2, y - 5});
    }
    if (y == -4 && inn != out)
      return;
    figure.wire(inn, {{-6, -2}, {-feedbackReach, -2}});
    for (const Figure::Wire &row : std::vector(figure.wires))
      if (row.from.x == -feedbackReach && row.from.y < -2) {
        figure.wire(inn, {{-feedbackReach, -2}, row.from});
        figure.wire(out, {{feedbackReach, 0}, {feedbackReach, row.from.y}});
      }
  }

  /// The capacitor of a high-pass lies between `pin` and a fan. Returns the fan's node.
  std::string drawCoupling(const std::string &net, int &bus) {
    const Parts coupling = take([&](const Component &part) {
      return part.kind == PartKind::Capacitor && part.net("b") == net && isPrivate(part.net("a"));
    });
    if (coupling.empty())
      return net;
    for (const Component *part : coupling)
      lay(*part, part->net("a"), bus - 11, bus + 2, -2);
    figure.wire(net, {{bus + 2, -2}, {-6, -2}});
    bus -= 11;
    return coupling.front()->net("a");
  }

  /// The switch of a hold, and what is before it, to the left of `tap`.
  void drawSampler(const Component &sampler, Point tap) {
    const UnitRef unit = design.assembly.places.at(&sampler);
    const int reach = std::max(6, roundedUp(design.captionWidth(unit) / 2));
    const Figure::Instance placed =
        figure.place({unit, tap + Point{-reach - 2, 0}}, Caption::Above);
    const Point input = placed.at + Point{-reach, 0}, select = figure.pinAt(placed, "sel0");
    figure.wire(sampler.net("out"), {figure.pinAt(placed, "out"), tap});
    figure.wire(sampler.net("in0"), {input, figure.pinAt(placed, "in0")});
    const Fan fan = takeInput(sampler.net("in0"), false);
    drawFan(fan, input, input.y - heightOf(fan));
    figure.wire(sampler.net("sel0"), {select, select + Point{0, 2}, select + Point{-3, 2}});
    figure.input(sampler.net("sel0"), select + Point{-3, 2});
  }

  /// Its clamps stand between its inputs, inn gives its signal, and what feeds back to inp lies
  /// below it.
  void drawTracker(const Component &amplifier, const Parts &clamps) {
    const std::string &inn = amplifier.net("inn"), &inp = amplifier.net("inp"),
                      &out = amplifier.net("out");
    const int right = feedbackReach + 2, lowerRow = 4;
    int y = lowerRow + 2;
    for (const Component *part : takeBetween(inp, out)) {
      y += roomAbove(*part) + 1;
      lay(*part, inp, -7, right, y);
      figure.wire(inp, {{-7, lowerRow}, {-7, y}});
      figure.wire(out, {{right, 0}, {right, y}});
    }
    figure.wire(out, {{6, 0}, {y > lowerRow + 2 ? right : feedbackReach, 0}});
    if (!isPrivate(out)) {
      figure.wire(out, {{6, 0}, {right + 2, 0}});
      figure.output(out, {right + 2, 0});
    }
    const int tap = -feedbackReach - 5 - std::max(roundedUp(textWidth(inn)), 6);
    for (int i = 0; i < count(clamps); ++i)
      figure.place({design.assembly.places.at(clamps[i]),
                    {tap - uprightPitch * i, 1},
                    clamps[i]->net("a") == inn ? 0 : 180},
                   Caption::Right);
    if (!isPrivate(inn)) {
      figure.wire(inn, {{tap, -2}, {tap, -5}, {tap + 1, -5}});
      figure.output(inn, {tap + 1, -5});
    }
    const int bus = tap - uprightPitch * (count(clamps) - 1) - 3;
    const Fan upper = takeFan(inn, false), lower = takeFan(inp, true);
    figure.wire(inn, {{bus, -2}, {-6, -2}});
    figure.wire(inp, {{bus, lowerRow}, {-7, lowerRow}, {-7, 2}, {-6, 2}});
    drawFan(upper, {bus, -2}, -2 - heightOf(upper));
    drawFan(lower, {bus, lowerRow}, lowerRow + (lower.rows.empty() ? 0 : 3));
  }

  void drawAmplifier(const Component &amplifier) {
    const bool isOpAmp = amplifier.kind == PartKind::OpAmp;
    const std::string &out = amplifier.net("out"),
                      &upperNet = amplifier.net(isOpAmp ? "inn" : "inp"),
                      &lowerNet = amplifier.net(isOpAmp ? "inp" : "inn");
    figure.place({design.assembly.places.at(&amplifier), {0, 0}}, Caption::BelowRight);
    drawFeedback(upperNet, out);
    const Parts clamps = isOpAmp && upperNet != out ? takeBetween(upperNet, lowerNet) : Parts();
    if (!clamps.empty())
      return drawTracker(amplifier, clamps);
    const Point end{figure.wires.empty() ? 8 : feedbackReach + 2, 0};
    figure.wire(out, {{6, 0}, end});
    figure.output(out, end);

    int bus = -feedbackReach - 2, lowerTop = 2;
    Fan upper;
    if (upperNet != out) {
      const std::string node = drawCoupling(upperNet, bus);
      if (node == upperNet)
        figure.wire(node, {{bus, -2}, {-6, -2}});
      upper = takeInput(node, false);
      drawFan(upper, {bus, -2}, -2 - heightOf(upper));
    }
    const Parts samplers = take([&](const Component &part) {
      return part.kind == PartKind::Switch && part.net("out") == lowerNet;
    });
    const Fan lower = takeInput(lowerNet, true);
    if (!upper.rows.empty() && !lower.rows.empty())
      lowerTop =
          std::max(2, roomBelowRow(upper.rows.back()) + roomAboveRow(lower.rows.front()) - 2);
    if (!samplers.empty())
      bus -= 3;
    figure.wire(lowerNet, {{bus, 2}, {-6, 2}});
    drawFan(lower, {bus, 2}, lowerTop);
    for (const Component *sampler : samplers)
      drawSampler(*sampler, {bus, 2});
  }

  const Design &design;
  Figure figure;
  Parts left;
  std::map<std::string, int> ownPins;
};

} // namespace

std::optional<Figure> drawAnalog(const Design &design, const Block &block) {
  return AnalogDrawer(design, block).draw();
}

} // namespace empcc::kicad
