// The tables of an evaluator and the C functions that read them.

#include "backends/c/Pieces.h"

#include "backends/c/LawFunctions.h"

#include <llvm/ADT/StringExtras.h>

#include <algorithm>

namespace empcc {
namespace {

/// Summed in pairs, so that the additions need not wait for one another.
std::string pairwiseSum(std::span<const std::string> terms) {
  if (terms.size() == 1)
    return terms.front();
  const auto part = [](std::span<const std::string> some) {
    return some.size() == 1 ? some.front() : "(" + pairwiseSum(some) + ")";
  };
  return part(terms.first(terms.size() / 2)) + " + " + part(terms.subspan(terms.size() / 2));
}

class SourcePrinter {
public:
  SourcePrinter(const Problem &problem, const Evaluator &evaluator, const std::string &name)
      : problem(problem), evaluator(evaluator), arithmetic(evaluator.arithmetic),
        tables(evaluator.tables), name(name), fixed(arithmetic.type == NumberType::Fixed),
        walk(evaluator.steps.front().method == RulePlan::Method::Walk) {
    keys = cPlaceholders(name, arithmetic.type);
    keys.insert({{"narrow", fixed ? "(int32_t)" : ""},
                 {"huge", literal(arithmetic.huge())},
                 {"columns", std::to_string(tables.laws.cols())},
                 {"scanSlack", literal(evaluator.scanSlack)},
                 {"boundarySlack", literal(evaluator.boundarySlack)},
                 {"branches", std::to_string(tables.branches.rows())},
                 {"firstLaw", std::to_string(tables.branches.rows() + tables.scans.rows())},
                 {"sideColumn", walk ? "[1]" : ""},
                 {"planeColumn", walk ? "[0]" : " / 2"},
                 {"walkMargin", literal(evaluator.walkMargin)},
                 {"start", std::to_string(evaluator.steps.front().start)},
                 {"patience", std::to_string(evaluator.steps.front().patience)},
                 {"nextLink", nextLink()}});
    const bool tells = evaluator.scanTellsFeasibility;
    keys["resultParameter"] = tells ? ", int *result" : "";
    keys["refusal"] = tells ? expand(lawFunctions::refusal, keys) : "";
  }

  std::string print(const std::optional<Firmware> &firmware) && {
    text = printCPreamble(problem, evaluator, firmware, name);
    text += "\n#include <stddef.h>\n#include <stdint.h>\n";
    printTables();
    printHelpers();
    printEval();
    if (firmware)
      text += printCStep(*firmware, name, text);
    return std::move(text);
  }

private:
  void add(std::string_view pattern) { text += expand(pattern, keys); }
  void statement(const std::string &pattern) {
    text += wrapped(expand(pattern, keys), "  ", "      ");
  }

  std::string literal(double value) const { return cLiteral(value, arithmetic.type); }

  void printTable(const std::string &table, std::string_view comment, const Matrix &rows) {
    if (rows.rows() == 0)
      return;
    text += "\n" + wrapped(std::string(comment) + " */", "/* ", " * ");
    add("static const ${number} ${name}_" + table + "[" + std::to_string(rows.rows()) + "][" +
        std::to_string(rows.cols()) + "] = {\n");
    for (int i = 0; i < rows.rows(); ++i) {
      std::vector<std::string> entries;
      for (const double entry : rows.row(i))
        entries.push_back(literal(entry));
      text += wrapped("{" + llvm::join(entries, ", ") + "},", "  ", "   ");
    }
    text += "};\n";
  }

  void printTable(const std::string &table, std::string_view comment, const IndexTable &rows) {
    if (rows.rows() == 0)
      return;
    const bool flat = rows.columns == 1;
    text += "\n" + wrapped(std::string(comment) + " */", "/* ", " * ");
    add("static const uint" + std::to_string(8 * rows.bytesPerEntry()) + "_t ${name}_" + table +
        "[" + std::to_string(rows.rows()) + (flat ? "" : "][" + std::to_string(rows.columns)) +
        "] = {\n");
    std::string entries;
    for (int i = 0; i < count(rows.entries); ++i) {
      const int column = i % rows.columns;
      entries += !flat && column == 0 ? "{" : "";
      entries += std::to_string(rows.entries[i]);
      entries += flat ? ", " : column + 1 == rows.columns ? "}, " : ",";
    }
    entries.pop_back();
    text += wrapped(entries, "  ", "  ") + "};\n";
  }

  void printTables() {
    printTable("laws",
               "Rows are affine in the scaled parameters t, with the constant last. These give "
               "the controls.",
               tables.laws);
    printTable("planes", "The boundaries between regions.", tables.planes);
    printTable("cuts", "At least 0 in the domain.", evaluator.cuts);
    printTable("feasible", "At least 0 where the problem is feasible.", evaluator.feasible);
    printTable(
        "branches",
        "The link below the plane of the same row, and the link above it. Links count through the "
        "branches, then the scans, then the laws.",
        tables.branches);
    printTable("scans", "A range of members, a link, and whether to take it if no region is near.",
               tables.scans);
    printTable("members", "The regions of each scan.", tables.members);
    printTable("regions", "The first facet, and the link to the region's law.", tables.regions);
    printTable("facets",
               walk ? "The plane; and twice the region beyond it, plus 1 if this one lies below it."
                    : "Twice the plane, plus 1 if the region lies below it.",
               tables.facets);
    printTable("choices", "The row of each law that a link names.", tables.choices);
    printTable("bends",
               "The laws of a link are those from this row on, plus gains times this plane.",
               tables.bends);
    printTable("gains", "Those gains.", tables.gains);
  }

  std::string nextLink() const {
    const std::string branches = std::to_string(tables.branches.rows());
    const std::string rest = evaluator.scanTellsFeasibility ? ", t, result)" : ", t)";
    if (tables.scans.rows() == 0)
      return name + "_descend(link, t)";
    if (tables.branches.rows() == 0)
      return name + "_scan(link" + rest;
    return "link < " + branches + " ? " + name + "_descend(link, t) : " + name + "_scan(link - " +
           branches + rest;
  }

  void printAffine() {
    const int dimension = problem.domain.dimension();
    const std::string row = fixed ? "(int64_t)row[" : "row[";
    std::vector<std::string> terms;
    for (int i = 0; i < dimension; ++i)
      terms.push_back(row + std::to_string(i) + "] * t[" + std::to_string(i) + "]");
    terms.push_back(row + std::to_string(dimension) + "]" +
                    (fixed ? " * " + literal(arithmetic.one) : ""));
    const bool inPairs = walk && arithmetic.type == NumberType::Double && dimension >= 4;
    if (inPairs)
      add(lawFunctions::pairFunction);
    add("\nstatic inline ${sum} ${name}_affine(const ${number} *row, const ${number} *t) {\n");
    if (inPairs)
      printSumInPairs(terms);
    else
      statement("return " + pairwiseSum(terms) + ";");
    text += "}\n";
  }

  /// The even terms and the odd ones side by side. Both forms round alike.
  void printSumInPairs(std::span<const std::string> terms) {
    const size_t paired = (terms.size() - 1) / 2 * 2;
    std::array<std::vector<std::string>, 2> lanes;
    std::vector<std::string> pairs;
    for (size_t i = 0; i < paired; i += 2) {
      const std::string offset = i == 0 ? ")" : " + " + std::to_string(i) + ")";
      pairs.push_back(("${name}_two(row" + offset).append(" * ${name}_two(t").append(offset));
      lanes[0].push_back(terms[i]);
      lanes[1].push_back(terms[i + 1]);
    }
    add("#ifdef ${NAME}_PAIRS\n");
    statement("const ${name}_pair sum = " + pairwiseSum(pairs) + ";");
    text += "#else\n";
    statement("const double sum[2] = {" + pairwiseSum(lanes[0]) + ", " + pairwiseSum(lanes[1]) +
              "};");
    text += "#endif\n";
    statement("return (sum[0] + (" + pairwiseSum(terms.subspan(paired)) + ")) + sum[1];");
  }

  void printHelpers() {
    printAffine();
    add(fixed ? lawFunctions::fixedLimitFunction : lawFunctions::floatingLimitFunction);
    add(lawFunctions::clipFunction);
    if (fixed)
      add(lawFunctions::shiftFunction);
    if (evaluator.cuts.rows() + evaluator.feasible.rows() > 0)
      add(lawFunctions::violatesFunction);
    if (tables.branches.rows() > 0)
      add(lawFunctions::descendFunction);
    if (tables.facets.rows() > 0)
      add(lawFunctions::depthFunction);
    if (tables.scans.rows() > 0)
      add(lawFunctions::scanFunction);
    if (walk)
      add(lawFunctions::walkFunction);
    if (tables.branches.rows() + tables.scans.rows() > 0)
      add(lawFunctions::searchFunction);
    const size_t lattices = text.size();
    for (const RulePlan &step : evaluator.steps)
      if (step.method == RulePlan::Method::Lattice)
        printLattice(step);
    text.insert(lattices, printCExtremes(text, "", keys));
  }

  /// Written out, so that it runs without a jump.
  void printLattice(const RulePlan &step) {
    const Lattice &lattice = step.lattice;
    const std::string inner = name + (lattice.dual ? "_max" : "_min");
    const std::string outer = name + (lattice.dual ? "_min" : "_max");
    add("\nstatic inline ${sum} ${name}_lattice" + std::to_string(step.controls.front()) +
        "(const ${number} *t) {\n");
    for (int law = 0; law < step.lawCount; ++law)
      statement("const ${sum} f" + std::to_string(law) + " = ${name}_affine(${name}_laws[" +
                std::to_string(step.start + law) + "], t);");
    for (const std::vector<int> &term : lattice.terms) {
      std::vector<std::string> laws;
      for (const int law : term)
        laws.push_back("f" + std::to_string(law));
      const std::string value = folded(inner, laws);
      statement(&term == &lattice.terms.front() ? "${sum} value = " + value + ";"
                                                : "value = " + outer + "(value, " + value + ");");
    }
    text += "  return value;\n}\n";
  }

  void printInputs() {
    for (int i = 0; i < count(arithmetic.inputs); ++i) {
      const Arithmetic::Input &input = arithmetic.inputs[i];
      const std::string index = "[" + std::to_string(i) + "]";
      std::string value = "${name}_limit(p" + index + ", " + literal(input.range.lower) + ", " +
                          literal(input.range.upper) + ", &result)";
      if (input.centre != 0)
        value = "(" + value + (input.centre > 0 ? " - " : " + ") + literal(std::abs(input.centre)) +
                ")";
      statement("t" + index + " = " + value +
                (input.factor == 1 ? "" : " * " + literal(input.factor)) + ";");
    }
  }

  void printCheck(const std::string &table, const Matrix &rows, const std::string &result,
                  const std::string &condition = "") {
    if (rows.rows() > 0)
      add("  if (" + condition + "result == ${NAME}_EVAL_OK && ${name}_violates(${name}_" + table +
          ", " + std::to_string(rows.rows()) + ", t))\n    result = ${NAME}_EVAL_" + result +
          ";\n");
  }

  void printOutput(int control, std::string value) {
    const Arithmetic::Output &output = arithmetic.outputs[control];
    if (fixed)
      value = "${name}_shift(" + value + ", " + std::to_string(std::ilogb(output.divisor)) + ")";
    statement("u[" + std::to_string(control) + "] = ${name}_clip(" + value + ", " +
              literal(output.bounds.lower) + ", " + literal(output.bounds.upper) + ");");
  }

  void printStep(const RulePlan &step) {
    const std::string start = std::to_string(step.start);
    if (step.method == RulePlan::Method::Lattice)
      return printOutput(step.controls.front(),
                         "${name}_lattice" + std::to_string(step.controls.front()) + "(t)");
    if (walk)
      printWalk(step);
    else if (step.method == RulePlan::Method::Law)
      statement("law = " + start + ";");
    else
      statement("law = ${name}_search(" + start + ", t);");
    if (tables.bends.rows() > 0)
      return printBentLaws(step);
    for (int k = 0; k < count(step.controls); ++k) {
      const std::string law = k == 0 ? "law" : "law + " + std::to_string(k);
      printOutput(step.controls[k],
                  "${name}_affine(${name}_laws[" +
                      (tables.choices.rows() > 0 ? "${name}_choices[" + law + "]" : law) + "], t)");
    }
  }

  void printBentLaws(const RulePlan &step) {
    statement("law /= " + std::to_string(step.controls.size()) + ";");
    statement("bend = ${name}_affine(${name}_planes[${name}_bends[law][1]], t);");
    for (int k = 0; k < count(step.controls); ++k)
      printOutput(step.controls[k], "${name}_affine(${name}_laws[${name}_bends[law][0] + " +
                                        std::to_string(k) + "], t) + ${name}_gains[law][" +
                                        std::to_string(k) + "] * bend");
  }

  void printWalk(const RulePlan &step) {
    const bool guesses = step.guess < tables.branches.rows();
    statement("law = ${name}_walk(" +
              (guesses ? "${name}_descend(" + std::to_string(step.guess) + ", t) - ${branches}"
                       : std::to_string(step.guess - tables.branches.rows())) +
              ", t);");
    printCheck("feasible", evaluator.feasible, "INFEASIBLE", "law < ${firstLaw} && ");
    statement(evaluator.scanTellsFeasibility ? "law = ${name}_search(law, t, &result);"
                                             : "law = ${name}_search(law, t);");
  }

  void printEval() {
    add("\nint ${name}_eval(const ${number} *p, ${number} *u) {\n"
        "  int result = ${NAME}_EVAL_OK;\n"
        "  ${number} t[${NAME}_NUM_PARAMETERS];\n");
    bool namesLaw = false;
    for (const RulePlan &step : evaluator.steps)
      namesLaw = namesLaw || step.method != RulePlan::Method::Lattice;
    text += tables.bends.rows() > 0 ? "  double bend;\n" : "";
    text += namesLaw ? "  size_t law;\n\n" : "\n";
    printInputs();
    printCheck("cuts", evaluator.cuts, "OUTSIDE_DOMAIN");
    if (!walk)
      printCheck("feasible", evaluator.feasible, "INFEASIBLE");
    text += "\n";
    for (const RulePlan &step : evaluator.steps)
      printStep(step);
    text += "  return result;\n}\n";
  }

  const Problem &problem;
  const Evaluator &evaluator;
  const Arithmetic &arithmetic;
  const Tables &tables;
  const std::string &name;
  bool fixed, walk;
  Placeholders keys;
  std::string text;
};

} // namespace

std::string printCSource(const Problem &problem, const Evaluator &evaluator,
                         const std::optional<Firmware> &firmware, const std::string &name) {
  return SourcePrinter(problem, evaluator, name).print(firmware);
}

} // namespace empcc
