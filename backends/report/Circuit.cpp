#include "backends/SourceText.h"
#include "backends/report/Sections.h"
#include "ir/Format.h"

#include <llvm/ADT/StringExtras.h>

#include <algorithm>

namespace empcc::report {
namespace {

Html partsOf(const Circuit &circuit) {
  std::map<std::string, int> units;
  for (const Block *block : circuit.allBlocks())
    for (const Component &component : block->components)
      ++units[component.part];
  Table table("llrl", {"Part", "Kind", "Units", "Order number", "Package"});
  for (const Part &part : circuit.parts)
    table.add({part.name, spelling(part.kind), std::to_string(units[part.name]),
               part.text(PartText::Order), part.text(PartText::Package)});
  const PartCounts counts = countParts(circuit);
  table.add({"resistors", {}, std::to_string(counts.resistors), {}, {}});
  table.add({"capacitors", {}, std::to_string(counts.capacitors), {}, {}});
  return table.html();
}

Html pinsOf(const Problem &problem, const Circuit &circuit) {
  Table table("l", {"Port", "Direction", "Carries, in volts"});
  const auto add = [&](const Port &port, const char *direction, const std::string &signal,
                       Scale scale) {
    const bool isSum = signal.find(' ') != std::string::npos;
    table.add({code(port.net), direction,
               formatAffine(Vector{scale.gain, scale.offset},
                            std::vector{isSum ? "(" + signal + ")" : signal}, 6)});
  };
  for (const Port &port : circuit.ports)
    if (port.kind == Port::Kind::Sensed) {
      const Sensor &sensor = problem.board->sensors[port.index];
      add(port, "in", sensor.name, *sensor.scale);
    } else if (port.kind == Port::Kind::Driven) {
      const Drive &drive = problem.board->drives[port.index];
      add(port, "out", problem.controls[drive.control].name, *drive.scale);
    } else if (port.kind == Port::Kind::Supply) {
      table.add({code(port.net), "supply", formatNumber(port.voltage, 6)});
    } else if (port.kind == Port::Kind::Clock) {
      table.add({code(port.net), problem.board->modulator ? "out" : "in", "the clock"});
    } else {
      table.add({code(port.net), "out", "PWM"});
    }
  return table.html();
}

Html blocksOf(const Circuit &circuit) {
  Table table("l", {"Block", "Kind", "Implements", "Values"});
  for (const Block *each : circuit.allBlocks()) {
    const Block &block = *each;
    std::vector<std::string> values;
    for (const Component &component : block.components)
      values.push_back(component.name + " " + valueOf(component));
    table.add({code(block.name), spelling(block.kind), block.equation,
               element("small", llvm::join(values, ", "))});
  }
  return table.html();
}

/// The figure beside a bar of its share of `whole`.
Html barCell(double share, double whole) {
  const double length = whole > 0 ? std::clamp(share / whole, 0.0, 1.0) : 0;
  return Html(percent(share)) +
         element("span",
                 element("i", {}, {{"style", "width:" + formatNumber(100 * length, 3) + "%"}}),
                 {{"class", "bar"}});
}

Html errorsOf(const OutputBudget &output, const Control &control) {
  std::vector<const ErrorFigures *> places{&output.overDomain};
  std::vector<Html> headings{"Source", "Worst, in the domain", "RSS"};
  if (output.atTarget) {
    places.push_back(&*output.atTarget);
    headings.insert(headings.end(), {"Worst, at the target", "RSS"});
  }
  Table table("lr", headings);
  const char *const sources[errorSourceCount + 1] = {"preferred values, finite gain, rails",
                                                     "resistor tolerance",
                                                     "offset voltages",
                                                     "bias currents",
                                                     "hysteresis",
                                                     "supply or reference",
                                                     "hold",
                                                     "all together"};
  for (int i = 0; i <= errorSourceCount; ++i) {
    const bool isTotal = i == errorSourceCount;
    std::vector<Html> row{isTotal ? element("b", sources[i]) : sources[i]};
    for (const ErrorFigures *figures : places) {
      row.push_back(
          barCell(isTotal ? figures->worst : figures->worstBySource[i], output.overDomain.worst));
      row.push_back(
          barCell(isTotal ? figures->rss : figures->rssBySource[i], output.overDomain.worst));
    }
    table.add(row);
  }
  std::vector<std::string> largest;
  for (const ErrorFigures::Contribution &term : output.overDomain.largest)
    largest.push_back(term.name + " " + percent(term.error));
  return element("h3", "Error of " + output.control) +
         paragraph("To first order, as shares of its range of " +
                   quantity(output.range, control.unit, 4) +
                   ". The worst case has everything at its limit; RSS is the root of the sum of "
                   "the same terms' squares.") +
         table.html() +
         paragraph(
             (largest.empty() ? "" : "The largest terms are " + llvm::join(largest, ", ") + ". ") +
             "One percent on the supply or reference would make " +
             percent(output.overDomain.perPercentOfV0) + ".");
}

Html delayOf(const Delay &delay) {
  std::string text =
      "After the slowest step of the sensed pins, the outputs are within 2 % of their range in " +
      quantity(delay.seconds, "s") + ".";
  if (!delay.slowestUnit.empty())
    text += " The slowest unit is " + delay.slowestUnit + " (" + delay.slowestPart + "), with " +
            quantity(delay.slowestSeconds, "s") + ".";
  if (!delay.slowestHold.empty())
    text += " A hold takes up to " + quantity(delay.acquisition, "s") + " to acquire.";
  return element("h3", "Delay") + paragraph(text);
}

Html nodesOf(std::span<const NodeRange> nodes) {
  const auto text = [](Interval range) {
    return quantity(range.lower, "V") + " to " + quantity(range.upper, "V");
  };
  Table table("llrrrl", {"Net", "Role", "Swings", "Limits", "Current", "Limited by"});
  int outside = 0;
  for (const NodeRange &node : nodes) {
    outside += !node.fitsVoltage() || !node.fitsCurrent();
    table.add({code(node.net), spelling(node.role),
               marked(node.fitsVoltage() ? Tone::Plain : Tone::Bad, text(node.volts)),
               node.unit.empty() ? "" : text(node.limits),
               marked(node.fitsCurrent() ? Tone::Plain : Tone::Bad, quantity(node.current, "A")),
               node.unit.empty() ? "" : node.unit + " (" + node.part + ")"});
  }
  const std::string all = formatCount(count(nodes), "net");
  return element("h3", "Ranges") +
         details(outside == 0 ? marked(Tone::Good, "Over the domain, all " + all +
                                                       " stay within their parts' limits")
                              : marked(Tone::Bad, "Over the domain, limits are passed on " +
                                                      std::to_string(outside) + " of " + all),
                 table.html());
}

} // namespace

std::string valueOf(const Component &component) {
  if (!component.isPassive())
    return component.part;
  const PartKind kind = component.kind;
  return quantity(component.value,
                  kind == PartKind::Resistor    ? "Ohm"
                  : kind == PartKind::Capacitor ? "F"
                                                : "H",
                  4);
}

Html circuitSection(const Problem &problem, const Circuit &circuit) {
  return partsOf(circuit) + element("h3", "Ports") + pinsOf(problem, circuit) +
         element("h3", "Blocks") + blocksOf(circuit);
}

Html budgetSection(const Problem &problem, const Budget &budget) {
  Html html;
  for (const OutputBudget &output : budget.outputs)
    html += errorsOf(output, *std::ranges::find(problem.controls, output.control, &Control::name));
  return html + delayOf(budget.delay) + nodesOf(budget.nodes);
}

} // namespace empcc::report
