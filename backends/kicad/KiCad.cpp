#include "backends/kicad/KiCad.h"

#include "backends/SourceText.h"
#include "backends/kicad/Sheets.h"
#include "backends/kicad/Syntax.h"
#include "ir/Format.h"
#include "ir/Problem.h"

#include <llvm/ADT/StringExtras.h>

namespace empcc {
namespace kicad {
namespace {

const std::string plainStroke = "(stroke (width 0) (type default) (color 0 0 0 0))";

class ProjectPrinter {
public:
  ProjectPrinter(const Problem &problem, const Design &design)
      : problem(problem), design(design), project(kicadProjectName(problem)),
        sheets(planSheets(problem, design)) {}

  std::vector<ProjectFile> run() && {
    std::vector<ProjectFile> files;
    for (Sheet &sheet : sheets) {
      layOut(sheet);
      files.push_back({ProjectFile::Kind::Drawing, fileOf(sheet), printSheet(sheet)});
    }
    files.front().text += instanceTables();
    for (ProjectFile &file : files)
      file.text += ")\n";

    const std::string libraryFile = project + ".kicad_sym";
    std::string library =
        "(kicad_symbol_lib (version 20211014) " + std::string(kicadGenerator) + "\n";
    for (const Symbol &symbol : design.library.all())
      library += printSymbol(symbol, "");
    files.push_back({ProjectFile::Kind::Drawing, libraryFile, library + ")\n"});
    files.push_back({ProjectFile::Kind::Settings, "sym-lib-table",
                     "(sym_lib_table\n  (lib (name " + quoted(project) +
                         ")(type \"KiCad\")(uri \"${KIPRJMOD}/" + libraryFile +
                         "\")(options \"\")(descr \"\"))\n)\n",
                     libraryFile});
    files.push_back({ProjectFile::Kind::Settings, project + ".kicad_pro",
                     "{\n  \"meta\": {\n    \"filename\": \"" + project +
                         ".kicad_pro\",\n    \"version\": 1\n  }\n}\n"});
    return files;
  }

private:
  std::string fileOf(const Sheet &sheet) const {
    return project + (sheet.name.empty() ? "" : "-" + sheet.name) + ".kicad_sch";
  }
  std::string uuid(const std::string &key) const { return uuidFor(project + "/" + key); }
  std::string sheetUuid(const Sheet &sheet) const { return uuid("sheet/" + sheet.name); }

  /// The UUID of an item that has no role of its own.
  std::string nextUuid() { return uuid(frameKey + "/" + std::to_string(++itemsInFrame)); }
  void addItem(const std::string &start) {
    body += "  (" + start + " (uuid " + nextUuid() + "))\n";
  }

  std::string printSheet(const Sheet &sheet) {
    body.clear();
    usedSymbols.clear();
    path = sheet.name.empty() ? "/" : "/" + sheetUuid(sheet) + "/";
    for (const Frame &frame : sheet.frames)
      addFrame(frame);
    std::string text = "(kicad_sch (version 20211123) " + std::string(kicadGenerator) +
                       "\n  (uuid " + uuid("file/" + sheet.name) + ")\n  (paper " + sheet.paper +
                       ")\n" + titleBlock(sheet) + "  (lib_symbols\n";
    for (const Symbol *symbol : usedSymbols)
      text += printSymbol(*symbol, project);
    return text + "  )\n" + body;
  }

  std::string titleBlock(const Sheet &sheet) const {
    const Board &board = *problem.board;
    const auto series = [](const Series &values) {
      return "E" + std::to_string(values.valuesPerDecade) + ", " +
             formatNumber(100 * values.tolerance, 3) + " %";
    };
    const std::string title =
        problem.name + ": " + (sheet.name.empty() ? "explicit MPC" : sheet.title);
    return "  (title_block (title " + quoted(title) + ")\n    (comment 1 " +
           quoted("Resistors " + series(board.resistors) + ". Capacitors in the signal path " +
                  series(board.capacitors) + ".") +
           ")\n    (comment 2 \"Drawn by empcc. Unless a part's Tolerance field is wider:\"))\n";
  }

  void addText(const std::string &text, Figure::Anchor anchor, TextStyle style = {}) {
    // Free text stands on its anchor, and cannot be centred either way.
    if (anchor.align == Align::Centre)
      anchor = {anchor.x - textWidth(text) / 2, anchor.y};
    style.align = anchor.align;
    std::string look = effects(style);
    look.insert(look.size() - 2, " bottom");
    addItem("text " + quoted(text) + " (at " + coordinates(anchor.x, anchor.y + 0.8 * style.size) +
            " 0) " + look);
  }

  void addFrame(const Frame &frame) {
    frameKey = "frame/" + frame.key;
    itemsInFrame = 0;
    const auto [low, high] = frame.box;
    if (frame.sheet >= 0) {
      addSheetSymbol(frame);
    } else {
      const Point corners[] = {low, {high.x, low.y}, high, {low.x, high.y}, low};
      for (int side = 0; side < 4; ++side)
        addItem("polyline (pts (xy " + coordinates(corners[side]) + ") (xy " +
                coordinates(corners[side + 1]) +
                ")) (stroke (width 0.1524) (type solid) (color 132 132 132 1))");
      addText(frame.title, {low.x + 2.0, low.y + 2.0}, {.size = titleSize, .bold = true});
    }
    for (int line = 0; line < count(frame.lines); ++line)
      addText(frame.lines[line], {low.x + 2.0, low.y + 4.6 + lineHeight * line});
    addFigure(frame.figure, frame.origin);
  }

  void addSheetSymbol(const Frame &frame) {
    const Sheet &sheet = sheets[frame.sheet];
    const auto [low, high] = frame.box;
    body += "  (sheet (at " + coordinates(low) + ") (size " +
            coordinates(frame.box.width(), frame.box.height()) +
            ") (stroke (width 0.1524) (type solid) (color 0 0 0 0)) (fill (color 0 0 0 0)) (uuid " +
            sheetUuid(sheet) + ")\n    " +
            property(0, "Sheet name", sheet.title, coordinates(low + Point{2, 2}) + " 0",
                     {Align::Left, false, titleSize, true}) +
            "\n    " +
            property(1, "Sheet file", fileOf(sheet), coordinates(low.x + 2, high.y - 2) + " 0",
                     {.hidden = true}) +
            ")\n";
  }

  void addFigure(const Figure &figure, Point origin) {
    for (const Point junction : figure.junctions)
      addItem("junction (at " + coordinates(origin + junction) + ") (diameter 0) (color 0 0 0 0)");
    for (const Figure::Wire &wire : figure.wires)
      addItem("wire (pts (xy " + coordinates(origin + wire.from) + ") (xy " +
              coordinates(origin + wire.to) + ")) " + plainStroke);
    for (const auto &[text, anchor] : figure.notes)
      addText(text, {origin.x + anchor.x, origin.y + anchor.y, anchor.align});
    for (const Figure::Tag &tag : figure.tags)
      addTag(tag, origin + tag.at);
    for (const Figure::Instance &instance : figure.instances)
      addInstance(instance, origin);
  }

  void addTag(const Figure::Tag &tag, Point at) {
    using Kind = Figure::Tag::Kind;
    if (tag.kind == Kind::Open)
      return addItem("no_connect (at " + coordinates(at) + ")");
    if (tag.kind == Kind::Input || tag.kind == Kind::Output) {
      const bool isInput = tag.kind == Kind::Input, isLeft = isInput != tag.reversed;
      return addItem("global_label " + quoted(tag.net) + " (shape " +
                     (isInput ? "input" : "output") + ") (at " + coordinates(at) +
                     (isLeft ? " 180) " : " 0) ") + effects({isLeft ? Align::Right : Align::Left}));
    }
    const Symbol &symbol =
        tag.kind == Kind::Flag ? design.library.flag() : *design.library.powerSymbol(tag.net);
    const std::string reference = symbol.prefix + "0" + std::to_string(++powerSymbols);
    const std::string place = coordinates(at.x, at.y - powerNameHeight) + " 0";
    addSymbol(symbol, coordinates(at) + " 0)", 0, nextUuid(), reference, {.value = symbol.name},
              {property(0, "Reference", reference, place, {.hidden = true}),
               property(1, "Value", symbol.name, place,
                        {.hidden = tag.kind == Kind::Flag || tag.net == groundNet})});
  }

  void addInstance(const Figure::Instance &instance, Point origin) {
    const Package &package = design.assembly.packages[instance.unit.package];
    const Article &article = package.article;
    const std::string &key = design.assembly[instance.unit].key;
    const std::string at = coordinates(origin + instance.at);
    std::vector<std::string> fields;
    // A field turns with its symbol, and is then set upright about its middle.
    const auto show = [&](const char *name, const std::string &text, Figure::Anchor anchor) {
      const bool isReversed = instance.mirrored || instance.angle == 90 || instance.angle == 180;
      fields.push_back(property(
          count(fields), name, text,
          coordinates(origin.x + anchor.x, origin.y + anchor.y) +
              (instance.angle % 180 ? " 90" : " 0"),
          {isReversed ? static_cast<Align>(2 - static_cast<int>(anchor.align)) : anchor.align}));
    };
    const auto hide = [&](const char *name, const std::string &text) {
      fields.push_back(property(count(fields), name, text, at + " 0", {.hidden = true}));
    };
    show("Reference", package.reference, instance.reference);
    show("Value", article.value, instance.value);
    hide("Footprint", article.footprint);
    hide("Datasheet", "");
    for (const auto &[name, text] : {std::pair{"Tolerance", article.tolerance},
                                     {"Manufacturer", article.manufacturer},
                                     {"MPN", article.order},
                                     {"Ratings", llvm::join(article.ratings, ", ")},
                                     {"Role", key}})
      if (!text.empty())
        hide(name, text);
    addSymbol(design.library.of(instance.unit.package),
              at + " " + std::to_string(instance.angle) +
                  (instance.mirrored ? ") (mirror y)" : ")"),
              instance.unit.unit, uuid("unit/" + key), package.reference, article, fields);
  }

  void addSymbol(const Symbol &symbol, const std::string &place, int unit, const std::string &id,
                 const std::string &reference, const Article &article,
                 const std::vector<std::string> &fields) {
    usedSymbols.insert(&symbol);
    const std::string unitText = "(unit " + std::to_string(unit + 1) + ")";
    body += "  (symbol (lib_id " + quoted(project + ":" + symbol.name) + ") (at " + place + " " +
            unitText + " (in_bom yes) (on_board yes) (uuid " + id + ")\n    " +
            llvm::join(fields, "\n    ");
    for (const Symbol::Pin &pin : symbol.units[unit].pins)
      body += "\n    (pin " + quoted(pin.number) + " (uuid " + uuid(id + "/" + pin.number) + "))";
    body += ")\n";
    symbolInstances += "    (path " + quoted(path + id) + " (reference " + quoted(reference) +
                       ") " + unitText + " (value " + quoted(article.value) + ") (footprint " +
                       quoted(article.footprint) + "))\n";
  }

  /// The root holds the page numbers and references of all sheets.
  std::string instanceTables() const {
    std::string text = "  (sheet_instances\n";
    for (int page = 0; page < count(sheets); ++page)
      text += "    (path " + quoted("/" + (page == 0 ? "" : sheetUuid(sheets[page]))) + " (page " +
              quoted(std::to_string(page + 1)) + "))\n";
    return text + "  )\n  (symbol_instances\n" + symbolInstances + "  )\n";
  }

  const Problem &problem;
  const Design &design;
  const std::string project;
  std::vector<Sheet> sheets;
  std::string symbolInstances;
  int powerSymbols = 0;

  // Of the sheet and the frame that are being printed.
  std::string body, path, frameKey;
  /// They lie in one array, so this is the library's order.
  std::set<const Symbol *> usedSymbols;
  int itemsInFrame = 0;
};

} // namespace
} // namespace kicad

std::string kicadProjectName(const Problem &problem) {
  const auto isSafe = [](char letter) { return llvm::isAlnum(letter) || letter == '_'; };
  return !problem.name.empty() && std::ranges::all_of(problem.name, isSafe)
             ? problem.name
             : plainIdentifier(problem.name);
}

std::vector<ProjectFile> printKicadProject(const Problem &problem, const Circuit &circuit,
                                           const Assembly &assembly) {
  const kicad::Design design(circuit, assembly);
  return kicad::ProjectPrinter(problem, design).run();
}

} // namespace empcc
