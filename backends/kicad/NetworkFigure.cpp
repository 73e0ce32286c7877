// A network is cut into trees at the nets that fan out. Each tree has a band of rows to itself, so
// level wires never meet a symbol. Trees stand in stages from left to right, and the nets that fan
// out run down rails in the gaps between the stages.

#include "backends/kicad/Figures.h"

namespace empcc::kicad {
namespace {

using PartSpan = std::span<const Component *const>;

constexpr int railPitch = 2, captionHeight = 5;
/// Of one frame, so that it fits an A3 sheet.
constexpr int tallestNetwork = 170;

struct Node {
  struct Input {
    std::string net;
    /// From the node's origin: the pin, and the height at which a wire from the left turns to it.
    Point pin;
    int entry = 0;
    /// The node that is drawn just before it, if any, and the height of that one's output.
    int child = -1;
    int row = 0;
    /// Where the wire goes from `row` to `entry`, in tracks from the left edge.
    int track = 0;
  };

  UnitRef unit;
  std::string output;
  std::vector<Input> inputs = {};
  bool isRoot = true;
  /// From the origin to the edges of its symbol and caption, and to its output pin.
  int half = 0, outputPin = 0;
  /// From the origin to the right edges of its children.
  int gap = 0;
  /// From the origin to the edges of its tree.
  int up = 0, down = 0, back = 0;
  /// The latest stage whose rails its tree reads; the rails of the labels are stage 0.
  int stage = 0;
};

class NetworkDrawer {
public:
  NetworkDrawer(const Design &design, PartSpan parts) : design(design), figure(design) {
    for (const Component *part : parts)
      addNode(*part);
  }

  std::optional<Figure> draw() && {
    placeStages();
    int y = 0;
    for (const Node &node : nodes)
      if (node.isRoot) {
        y += node.up;
        const Point origin{stageEnds[node.stage] - node.half, y};
        drawTree(node, origin);
        drawOutput(node, origin + Point{node.outputPin, 0});
        y += node.down + 1;
      }
    drawRails();
    if (!figure.finish())
      return std::nullopt;
    return std::move(figure);
  }

private:
  void addNode(const Component &part) {
    Node node{design.assembly.places.at(&part), part.net("out")};
    const Symbol::Unit &symbol = design.symbolOf(node.unit);
    node.half = roundedUp(design.captionWidth(node.unit) / 2);
    node.up = captionHeight - symbol.body.low.y;
    node.down = symbol.body.high.y + 1;
    for (int i = 0; i < count(symbol.pins); ++i) {
      const Package::Pin &pin = design.assembly[node.unit].pins[i];
      const Point at = symbol.pins[i].at;
      node.half = std::max(node.half, std::abs(at.x));
      if (pin.role == "out") {
        node.outputPin = at.x;
        continue;
      }
      const int entry = pin.role.starts_with("sel") ? at.y + 1 + 2 * (pin.role.back() - '0') : at.y;
      node.inputs.push_back({pin.net, at, entry});
      connect(node, node.inputs.back());
    }
    std::ranges::sort(node.inputs, {}, &Node::Input::entry);
    stackInputs(node);
    routeInputs(node);
    drivers[node.output] = count(nodes);
    nodes.push_back(std::move(node));
  }

  void connect(Node &node, Node::Input &input) {
    const auto driver = drivers.find(input.net);
    if (driver != drivers.end() && design.pinCounts.at(input.net) == 2) {
      input.child = driver->second;
      nodes[input.child].isRoot = false;
      node.stage = std::max(node.stage, nodes[input.child].stage);
      return;
    }
    ++readers[input.net];
    if (driver != drivers.end())
      node.stage = std::max(node.stage, nodes[driver->second].stage + 1);
  }

  /// Gives each input a row, as near to its pin as the trees before it allow.
  void stackInputs(Node &node) const {
    const auto up = [&](const Node::Input &input) {
      return input.child < 0 ? 1 : nodes[input.child].up;
    };
    const auto down = [&](const Node::Input &input) {
      return input.child < 0 ? 1 : nodes[input.child].down;
    };
    for (int i = 0; i < count(node.inputs); ++i) {
      Node::Input &input = node.inputs[i];
      input.row = i == 0 ? input.entry
                         : std::max(input.entry,
                                    node.inputs[i - 1].row + down(node.inputs[i - 1]) + up(input));
    }
    if (node.inputs.empty())
      return;
    const Node::Input &middle = node.inputs[(node.inputs.size() - 1) / 2];
    const bool isPair = node.inputs.size() == 2 && middle.child >= 0 && node.inputs[1].child >= 0;
    const int shift =
        isPair ? (node.inputs[1].row - node.inputs[1].entry) / 2 : middle.row - middle.entry;
    for (Node::Input &input : node.inputs) {
      input.row -= shift;
      node.up = std::max(node.up, up(input) - input.row);
      node.down = std::max({node.down, input.row + down(input), input.entry + 1});
    }
  }

  /// The outermost wire turns nearest to the symbol, so none cross.
  void routeInputs(Node &node) const {
    int falling = 0, rising = 0;
    for (Node::Input &input : node.inputs)
      if (input.row < input.entry)
        input.track = ++falling;
    for (auto input = node.inputs.rbegin(); input != node.inputs.rend(); ++input)
      if (input->row > input->entry)
        input->track = ++rising;
    node.back = node.gap = node.half + std::max(falling, rising) + 1;
    for (const Node::Input &input : node.inputs)
      if (input.child >= 0)
        node.back =
            std::max(node.back, node.gap + nodes[input.child].half + nodes[input.child].back);
  }

  /// Chooses the x of each rail, and where each stage's trees end.
  void placeStages() {
    int x = 0;
    for (const auto &[net, number] : readers)
      if (!drivers.contains(net) && (number > 1 || design.isPower(net)))
        rails[net] = x += railPitch;
    for (int stage = 0; stage < count(nodes); ++stage) {
      int width = 0;
      for (const Node &node : nodes)
        if (node.isRoot && node.stage == stage)
          width = std::max(width, node.back + node.half);
      if (width == 0)
        break;
      stageEnds.push_back(x += width + 1);
      for (const Node &node : nodes)
        if (node.isRoot && node.stage == stage && readers.contains(node.output))
          rails[node.output] = x += railPitch;
    }
    rightEdge = x + 2;
  }

  void drawTree(const Node &node, Point origin) {
    figure.place({node.unit, origin}, Figure::Caption::Above);
    for (const Node::Input &input : node.inputs) {
      const int row = origin.y + input.row, entry = origin.y + input.entry;
      const int turn = origin.x - node.half - input.track;
      const Point pin = origin + input.pin;
      int start = 0;
      if (input.child >= 0) {
        const Node &child = nodes[input.child];
        const Point childOrigin{origin.x - node.gap - child.half, row};
        drawTree(child, childOrigin);
        start = childOrigin.x + child.outputPin;
      } else {
        start = tap(input.net, row);
      }
      if (row == entry)
        figure.wire(input.net, {{start, row}, {pin.x, entry}, pin});
      else
        figure.wire(input.net, {{start, row}, {turn, row}, {turn, entry}, {pin.x, entry}, pin});
    }
  }

  /// Where the wire of `row` starts: on the net's rail, or the first time at its label.
  int tap(const std::string &net, int row) {
    const bool isFirst = taps[net].empty();
    taps[net].push_back(row);
    lastRow = std::max(lastRow, row);
    firstRow = std::min(firstRow, row);
    if (!isFirst || design.isPower(net))
      return rails.at(net);
    figure.input(net, {0, row});
    return 0;
  }

  void drawOutput(const Node &node, Point pin) {
    const auto read = readers.find(node.output);
    if (read != readers.end()) {
      taps[node.output].push_back(pin.y);
      figure.wire(node.output, {pin, {rails.at(node.output), pin.y}});
    }
    if (read == readers.end() || read->second + 1 < design.pinCounts.at(node.output)) {
      figure.wire(node.output, {pin, {rightEdge, pin.y}});
      figure.output(node.output, {rightEdge, pin.y});
    }
  }

  void drawRails() {
    for (const auto &[net, x] : rails) {
      auto [top, bottom] = std::ranges::minmax(taps.at(net));
      if (net == groundNet)
        figure.input(net, {x, bottom = lastRow + 2});
      else if (design.isPower(net))
        figure.input(net, {x, top = firstRow - 2});
      figure.wire(net, {{x, top}, {x, bottom}});
    }
  }

  const Design &design;
  Figure figure;
  std::vector<Node> nodes;
  /// By net: its node, how many pins read it from a rail or label, and its rail's x.
  std::map<std::string, int> drivers, readers, rails;
  std::map<std::string, std::vector<int>> taps;
  std::vector<int> stageEnds;
  int rightEdge = 0, firstRow = tallestNetwork, lastRow = 0;
};

} // namespace

std::optional<Figure> drawNetwork(const Design &design, PartSpan parts) {
  std::set<std::string> read;
  for (const Component *part : parts) {
    for (const auto &[terminal, net] : part->connections)
      if (terminal != "out")
        read.insert(net);
    if (read.contains(part->net("out")))
      return std::nullopt;
  }
  return NetworkDrawer(design, parts).draw();
}

int nominalHeight(const Design &design, PartSpan parts) {
  int height = 0;
  for (const Component *part : parts)
    if (part->isPassive())
      height += part->name.starts_with("in_") && !part->name.ends_with("_trim") ? 5 : 0;
    else if (part->kind == PartKind::OpAmp || part->kind == PartKind::Comparator)
      height += 32;
    else
      height += design.symbolOf(design.assembly.places.at(part)).body.height() + captionHeight +
                (part->kind == PartKind::Multiplexer ? 8 : 1);
  return std::max(height, 20);
}

std::vector<std::vector<const Component *>> splitNetwork(const Design &design, const Block &block) {
  // Each part's tree, in an order that draws: the parts that only it reads, and then itself.
  std::vector<std::vector<const Component *>> trees;
  std::map<std::string, int> drivers;
  for (const Component &part : block.components) {
    std::vector<const Component *> tree;
    for (const auto &[terminal, net] : part.connections)
      if (drivers.contains(net) && design.pinCounts.at(net) == 2) {
        std::vector<const Component *> &child = trees[drivers[net]];
        tree.insert(tree.end(), child.begin(), child.end());
        child.clear();
      }
    tree.push_back(&part);
    drivers[part.net("out")] = count(trees);
    trees.push_back(std::move(tree));
  }
  std::vector<std::vector<const Component *>> groups(1);
  const auto makeRoom = [&](PartSpan parts) {
    if (!groups.back().empty() &&
        nominalHeight(design, groups.back()) + nominalHeight(design, parts) > tallestNetwork)
      groups.emplace_back();
  };
  for (const std::vector<const Component *> &tree : trees)
    for (const Component *const &part : tree) {
      makeRoom(part == tree.front() ? PartSpan(tree) : PartSpan(&part, 1));
      groups.back().push_back(part);
    }
  return groups;
}

} // namespace empcc::kicad
