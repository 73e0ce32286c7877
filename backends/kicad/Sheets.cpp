#include "backends/kicad/Sheets.h"

#include "backends/PinNotes.h"
#include "backends/kicad/Figures.h"
#include "ir/Format.h"
#include "ir/PartFigures.h"
#include "ir/Problem.h"

#include <llvm/ADT/StringExtras.h>

#include <utility>

namespace empcc::kicad {
namespace {

/// In nominal heights: what an A3 sheet holds, and the most that is kept on a single sheet.
constexpr int sheetCapacity = 520, singleSheetCapacity = 760;
constexpr int packagesPerFrame = 4, sparesPerFrame = 4, supplyFrameHeight = 45;

/// The stages of a large circuit, each with sheets of its own.
enum Section {
  Inputs,
  Targets,
  Laws,
  Comparators,
  Logic,
  Output,
  Modulator,
  Stage,
  Supervisor,
  Power,
  SectionCount
};
constexpr std::pair<const char *, const char *> sectionNames[SectionCount] = {
    {"inputs", "Levels and estimators"},
    {"targets", "Ramps and integrators"},
    {"laws", "Laws"},
    {"comparators", "Comparators"},
    {"logic", "Select logic"},
    {"output", "Selectors and holds"},
    {"modulator", "Modulator"},
    {"stage", "Power stage"},
    {"supervisor", "Lock-out and good"},
    {"power", "Decoupling and spare units"}};

Section sectionOf(BlockKind kind) {
  switch (kind) {
  case BlockKind::Adder:
    return Laws;
  case BlockKind::Comparator:
  case BlockKind::Divider:
    return Comparators;
  case BlockKind::Logic:
    return Logic;
  case BlockKind::Selector:
  case BlockKind::Hold:
  case BlockKind::Output:
    return Output;
  case BlockKind::Modulator:
    return Modulator;
  case BlockKind::Ramp:
  case BlockKind::Integrator:
    return Targets;
  default:
    return Inputs;
  }
}

/// "il = 0.1 iL + 1.5 V".
std::string pinNote(const std::string &name, const Scale &scale) {
  const std::string names[] = {name};
  return formatAffine(Vector{scale.gain, scale.offset}, names, 4) + (scale.offset != 0 ? " V" : "");
}

std::map<std::string, std::string> portNotes(const Problem &problem, const Circuit &circuit) {
  const Board &board = *problem.board;
  std::map<std::string, std::string> notes;
  for (const Port &port : circuit.ports)
    if (port.kind == Port::Kind::Sensed) {
      notes[port.net] = pinNote(board.sensors[port.index].name, *board.sensors[port.index].scale);
      if (const std::string note = resistanceNote(board, port); !note.empty())
        notes[port.net] += "; " + note;
    } else if (port.kind == Port::Kind::Clock) {
      notes[port.net] = "high to sample";
    } else if (port.kind != Port::Kind::Supply) {
      const Drive &drive = board.drives[port.index];
      const std::string &name = problem.controls[drive.control].name;
      notes[port.net] =
          port.kind == Port::Kind::Pwm ? name + " as PWM" : pinNote(name, *drive.scale);
    }
  if (circuit.stage)
    notes = {{circuit.stage->enable, "high to run"},
             {circuit.stage->good, "high while the target is met"}};
  return notes;
}

/// What an adder's resistors make of the voltages on its labels, to probe a board by.
std::string pinEquation(const Block &block) {
  const auto amplifier = std::ranges::find(block.components, PartKind::OpAmp, &Component::kind);
  if (block.kind != BlockKind::Adder || amplifier->net("inn") == amplifier->net("out"))
    return "";
  // Each input is a weighted mean of other nets, and the op-amp makes their difference zero.
  std::map<std::string, double> weights;
  for (const auto &[terminal, sign] : {std::pair{"inp", 1.0}, {"inn", -1.0}}) {
    std::map<std::string, double> conductances;
    double total = 0;
    for (const Component &part : block.components)
      if (part.isPassive() && part.net("b") == amplifier->net(terminal)) {
        conductances[part.net("a")] += 1 / part.value;
        total += 1 / part.value;
      }
    if (total == 0)
      weights[amplifier->net(terminal)] += sign;
    for (const auto &[net, conductance] : conductances)
      weights[net] += sign * conductance / total;
  }
  const std::string &out = amplifier->net("out");
  const double feedback = -weights[out];
  if (feedback <= 0)
    return "";
  Vector gains;
  std::vector<std::string> names;
  for (const auto &[net, weight] : weights)
    if (net != out && net != groundNet) {
      gains.push_back(weight / feedback);
      names.push_back("V(" + net + ")");
    }
  gains.push_back(0);
  return "As built, V(" + out + ") = " + formatAffine(gains, names, 4);
}

class Planner {
public:
  Planner(const Problem &problem, const Design &design)
      : problem(problem), design(design), notes(portNotes(problem, design.circuit)) {}

  std::vector<Sheet> run() && {
    for (const Block &block : design.circuit.blocks)
      addBlock(block, sectionOf(block.kind));
    if (design.circuit.stage)
      addStage(*design.circuit.stage);
    addDecoupling();
    addSpares();
    // A ramp or an integrator that is added to a design does not move its parts to other sheets.
    int total = 0;
    for (const Entry &entry : entries)
      total += entry.section == Targets ? 0 : entry.height;

    sheets.push_back({"", problem.name, {}});
    addConnectors(design.assembly.inputConnectors, true);
    if (total > singleSheetCapacity || design.circuit.stage)
      for (int section = 0; section < SectionCount; ++section)
        addSheets(static_cast<Section>(section));
    else
      for (Entry &entry : entries)
        sheets[0].frames.push_back(std::move(entry.frame));
    addConnectors(design.assembly.outputConnectors, false);
    sheets[0].frames.insert(sheets[0].frames.begin(),
                            {"power", "Supply", {}, drawPowerEntry(design), true});
    return std::move(sheets);
  }

private:
  struct Entry {
    Section section;
    int height;
    Frame frame;
  };

  void addConnectors(const std::vector<int> &packages, bool isInput) {
    std::vector<std::string> paragraphs;
    if (const std::string note = lockOutNote(problem, design.circuit); !isInput && !note.empty())
      paragraphs.push_back(note);
    for (const int package : packages)
      sheets[0].frames.push_back({design.assembly[{package, 0}].key, isInput ? "Inputs" : "Outputs",
                                  paragraphs, drawConnector(design, package, isInput, notes)});
  }

  void addStage(const PowerStage &stage) {
    std::vector<std::string> paragraphs;
    for (const Block &block : stage.blocks)
      if (!isOnLadder(block))
        addBlock(block, Supervisor);
      else if (!block.equation.empty())
        paragraphs.push_back(block.equation);
    if (stage.outputPower > 0)
      paragraphs.push_back("At " + formatQuantity(stage.outputPower, "W") +
                           " the stage loses about " + formatQuantity(stage.loss(), "W", 2) + ".");
    int number = 0;
    for (Figure &figure : drawStage(design))
      entries.push_back({Stage,
                         1,
                         {"stage." + std::to_string(++number),
                          number == 1 ? "Power stage" : "Power stage, continued",
                          std::exchange(paragraphs, {}), std::move(figure)}});
  }

  void addBlock(const Block &block, Section section) {
    const bool isNetwork = std::ranges::all_of(block.components, [](const Component &part) {
      return part.kind == PartKind::Gate || part.kind == PartKind::Multiplexer ||
             part.kind == PartKind::Reference;
    });
    std::vector<std::vector<const Component *>> groups(1);
    if (isNetwork)
      groups = splitNetwork(design, block);
    else
      for (const Component &part : block.components)
        groups[0].push_back(&part);

    for (int i = 0; i < count(groups); ++i) {
      std::optional<Figure> figure =
          isNetwork ? drawNetwork(design, groups[i]) : drawAnalog(design, block);
      if (!figure) {
        std::vector<UnitRef> units;
        for (const Component *part : groups[i])
          units.push_back(design.assembly.places.at(part));
        figure = drawLoose(design, units);
      }
      std::string title(spelling(block.kind));
      if (block.kind == BlockKind::Power)
        title = block.name;
      else if (!title.starts_with(block.name) || block.name.size() < 4)
        title += " " + block.name;
      title[0] = llvm::toUpper(title[0]);
      if (groups.size() > 1)
        title += ", " + std::to_string(i + 1) + " of " + std::to_string(groups.size());
      entries.push_back(
          {section,
           nominalHeight(design, groups[i]) * (groups.size() > 1 ? 3 : 2) / 2,
           {"block." + block.name + "." + std::to_string(i), title,
            i == 0 ? std::vector{block.equation, pinEquation(block)} : std::vector<std::string>(),
            std::move(*figure)}});
    }
  }

  template <typename Item, typename Draw>
  void addFootFrames(Section section, const std::string &title, const std::vector<Item> &items,
                     int most, Draw draw) {
    for (int first = 0; first < count(items); first += most) {
      const auto some = std::span(items).subspan(first, std::min(most, count(items) - first));
      entries.push_back(
          {section,
           supplyFrameHeight * count(some) / most,
           {"foot." + std::to_string(entries.size()), title, {}, draw(design, some), true}});
    }
  }

  void addDecoupling() {
    std::map<std::pair<Section, std::string>, std::vector<int>> bySupply;
    for (int i = 0; i < count(design.assembly.packages); ++i)
      if (const Part *part = design.assembly.packages[i].part; part && needsSupply(part->kind))
        bySupply[{isPowerPart(part->kind) ? Stage : Power, design.circuit.supplyOf(*part)}]
            .push_back(i);
    for (const auto &[place, packages] : bySupply)
      addFootFrames(place.first, "Decoupling, at the pins", packages, packagesPerFrame,
                    drawDecoupling);
  }

  void addSpares() {
    std::vector<UnitRef> spares;
    for (int i = 0; i < count(design.assembly.packages); ++i) {
      const Package &package = design.assembly.packages[i];
      for (int unit = package.unitsInUse; unit < count(package.units) - 1; ++unit)
        spares.push_back({i, unit});
    }
    addFootFrames(Power, "Spare units", spares, sparesPerFrame, drawSpares);
  }

  void addSheets(Section section) {
    const auto &[name, title] = sectionNames[section];
    const int first = count(sheets);
    long total = 0, used = 0;
    for (const Entry &entry : entries)
      total += entry.section == section ? entry.height : 0;
    const long needed = (total + sheetCapacity - 1) / sheetCapacity;
    for (Entry &entry : entries) {
      if (entry.section != section)
        continue;
      // The sheets share the frames evenly.
      if (std::exchange(used, used + entry.height) * needed >= (count(sheets) - first) * total) {
        const int number = count(sheets) - first + 1;
        const std::string suffix = number > 1 ? std::to_string(number) : "";
        sheets.push_back({name + suffix, title + (number > 1 ? " " + suffix : ""), {}});
      }
      sheets.back().frames.push_back(std::move(entry.frame));
    }
    for (int sheet = first; sheet < count(sheets); ++sheet)
      sheets[0].frames.push_back({"sheet." + sheets[sheet].name,
                                  sheets[sheet].title,
                                  {contentsOf(sheets[sheet])},
                                  Figure(design),
                                  section == Power,
                                  sheet});
  }

  /// For the sheet's symbol: the nets that it drives.
  static std::string contentsOf(const Sheet &sheet) {
    constexpr int mostNamed = 12;
    std::string text;
    int named = 0;
    for (const Frame &frame : sheet.frames)
      for (const Figure::Tag &tag : frame.figure.tags)
        if (tag.kind == Figure::Tag::Kind::Output && ++named <= mostNamed)
          text += (named == 1 ? "Gives " : ", ") + tag.net;
    return named > mostNamed ? text + " and " + std::to_string(named - mostNamed) + " more" : text;
  }

  const Problem &problem;
  const Design &design;
  const std::map<std::string, std::string> notes;
  std::vector<Entry> entries;
  std::vector<Sheet> sheets;
};

} // namespace

std::vector<Sheet> planSheets(const Problem &problem, const Design &design) {
  return Planner(problem, design).run();
}

} // namespace empcc::kicad
