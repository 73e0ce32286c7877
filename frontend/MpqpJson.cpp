#include "frontend/MpqpJson.h"

#include "frontend/Json.h"
#include "frontend/MpqpKeys.h"
#include "ir/Format.h"

#include <algorithm>
#include <cctype>

namespace empcc {
namespace {

using Kind = JsonValue::Kind;

/// Entries of H that differ from their mirror images by more than this share are not rounding.
constexpr double asymmetry = 1e-6;

constexpr int requiredKeyCount = 8;
const std::vector<std::string> &knownKeys() {
  static const std::vector<std::string> keys = {"H",
                                                "f",
                                                "F",
                                                "A",
                                                "b",
                                                "B",
                                                "lb",
                                                "ub",
                                                "Aeq",
                                                "beq",
                                                "Beq",
                                                "outputs",
                                                "parameter_names",
                                                "output_names"};
  return keys;
}

constexpr const char *formHelp = "the problem is: minimise z'Hz/2 + (f + F p)'z with "
                                 "A z <= b + B p, Aeq z = beq + Beq p and lb <= p <= ub";

/// A number of rows or columns, and what each stands for.
struct Extent {
  int size = 0;
  const char *meaning = "";
};

/// MATLAB writes an array of one element as that element.
std::span<const JsonValue> itemsOf(const JsonValue &value) {
  return value.kind == Kind::Array ? std::span(value.elements) : std::span(&value, 1);
}

/// A vector may also be a matrix of one row.
const JsonValue &asVector(const JsonValue &value) {
  return value.elements.size() == 1 && value.elements.front().kind == Kind::Array
             ? value.elements.front()
             : value;
}

std::string indexed(const std::string &name, int index) {
  return name + "[" + std::to_string(index + 1) + "]";
}

std::string stemOf(std::string_view path) {
  path.remove_prefix(path.rfind('/') + 1);
  const std::string_view stem = path.substr(0, path.rfind('.'));
  return std::string(stem.empty() || stem.starts_with('<') || stem == "-" ? "mpqp" : stem);
}

bool isSignalName(std::string_view name) {
  return !name.empty() && (std::isalpha(static_cast<unsigned char>(name[0])) || name[0] == '_') &&
         std::ranges::all_of(name, [](unsigned char c) {
           return std::isalnum(c) || std::string_view("_[]()").find(c) != std::string_view::npos;
         });
}

/// What the rows that hold nothing but variable `j` and a constant allow it.
Interval boundsOf(const Mpqp &program, int j) {
  Interval bounds{-INFINITY, INFINITY};
  for (int i = 0; i < program.rows.rows(); ++i) {
    const Row row = program.rows.row(i);
    if (row[j] == 0 || std::ranges::count(row, 0.0) != count(row) - 1 ||
        maxAbs(linearPart(program.limits.row(i))) > 0)
      continue;
    const double bound = program.limits.row(i).back() / row[j];
    if (row[j] > 0)
      bounds.upper = std::min(bounds.upper, bound);
    else
      bounds.lower = std::max(bounds.lower, bound);
  }
  // The solver says which rows contradict each other, or finds that only rounding crossed them.
  if (bounds.lower > bounds.upper)
    std::swap(bounds.lower, bounds.upper);
  return bounds;
}

/// The entries of a matrix, row by row.
struct Entries {
  int cols = 0;
  std::vector<const JsonValue *> values;

  const JsonValue &at(int i, int j = 0) const { return *values[i * cols + j]; }
};

/// Each `read` function returns false after reporting an error.
class MpqpReader {
public:
  MpqpReader(const JsonValue &root, Diagnostics &diagnostics)
      : root(root), diagnostics(diagnostics) {}

  bool read(Problem &problem) {
    if (!readKeys())
      return false;
    variables = {count(itemsOf(*find("H"))), "row of 'H'"};
    parameters = {count(itemsOf(asVector(*find("lb")))), "element of 'lb'"};
    constraints = {count(itemsOf(asVector(*find("b")))), "element of 'b'"};
    if (variables.size == 0)
      return fail(*find("H"), "'H' is empty, so there is nothing to solve for");
    if (parameters.size == 0)
      return fail(*find("lb"), "'lb' is empty, but an mp-QP needs a parameter");
    Mpqp &program = problem.program.emplace();
    return readDomain(problem.domain) && readCost(program) && readConstraints(program) &&
           readEqualities(program) && readControls(problem.controls, program) &&
           readNames("parameter_names", problem.domain.parameters, parameters) &&
           readNames("output_names", problem.controls, {count(problem.controls), "output"});
  }

private:
  bool fail(const JsonValue &value, std::string message, std::string help = formHelp) {
    diagnostics.error(value.location, std::move(message)).help(std::move(help));
    return false;
  }

  const JsonValue *find(std::string_view key) const {
    for (size_t i = 0; i < root.elements.size(); i += 2)
      if (root.elements[i].text == key)
        return &root.elements[i + 1];
    return nullptr;
  }

  bool readKeys() {
    const std::span<const std::string> required = std::span(knownKeys()).first(requiredKeyCount);
    const JsonValue start{.location = {root.location.source, root.location.offset, 1}};
    if (root.kind != Kind::Object)
      return fail(start, "expected an object with the keys " + formatNames(required));
    for (size_t i = 0; i < root.elements.size(); i += 2) {
      const JsonValue &key = root.elements[i];
      const std::string name(key.text);
      const bool known = std::ranges::count(knownKeys(), name) > 0;
      if (!known && looksLikeConstraint(name, root.elements[i + 1]))
        return fail(key, "the key '" + name + "' is not known, and looks like a constraint",
                    std::string("write it with the known keys, or remove it; ") + formHelp);
      if (!known)
        diagnostics
            .warning(Warning::UnknownKey, key.location,
                     "the key '" + name + "' is not known, and is ignored")
            .help("the keys are " + formatNames(knownKeys()));
      else if (find(name) != &root.elements[i + 1])
        return fail(key, "the key '" + name + "' is given twice", "remove one");
    }
    for (const std::string &key : required)
      if (!find(key))
        return fail(start, "the key '" + key + "' is missing");
    return true;
  }

  bool hasSize(const JsonValue &value, const std::string &name, const char *noun, Extent extent) {
    const int size = count(itemsOf(value));
    return size == extent.size ||
           fail(value, name + " has " + formatCount(size, noun) + ", but needs " +
                           std::to_string(extent.size) + ": one for each " + extent.meaning);
  }

  /// A list of rows; a single row or column may also be a flat list.
  bool readEntries(const std::string &key, Extent rows, Extent cols, Entries &entries) {
    const JsonValue &value = *find(key);
    const std::string name = "'" + key + "'";
    const std::span<const JsonValue> items = itemsOf(value);
    entries.cols = cols.size;
    const bool flatRow = rows.size == 1 && !items.empty() && items.front().kind != Kind::Array;
    if (!flatRow && !hasSize(value, name, cols.size == 1 ? "element" : "row", rows))
      return false;
    for (const JsonValue &row : flatRow ? std::span(&value, 1) : items) {
      if (!hasSize(row, rows.size == 1 ? name : "this row of " + name, "element", cols))
        return false;
      for (const JsonValue &entry : itemsOf(row))
        entries.values.push_back(&entry);
    }
    return true;
  }

  bool readVector(const std::string &key, Extent size, Entries &entries) {
    const JsonValue &value = asVector(*find(key));
    if (!hasSize(value, "'" + key + "'", "element", size))
      return false;
    entries.cols = 1;
    for (const JsonValue &item : itemsOf(value)) {
      if (count(itemsOf(item)) != 1)
        return fail(item, "'" + key + "' must be a vector, not a matrix");
      entries.values.push_back(&itemsOf(item).front());
    }
    return true;
  }

  bool readNumber(const JsonValue &entry, double &number) {
    number = entry.number;
    return (entry.kind == Kind::Number && std::isfinite(number)) ||
           fail(entry, "expected a finite number",
                "only an element of 'b' may be Infinity or null");
  }

  /// Fills the first `cols` columns.
  bool readMatrix(const std::string &key, Extent rows, Extent cols, Matrix &matrix) {
    Entries entries;
    if (!readEntries(key, rows, cols, entries))
      return false;
    for (int i = 0; i < rows.size; ++i)
      for (int j = 0; j < cols.size; ++j)
        if (!readNumber(entries.at(i, j), matrix(i, j)))
          return false;
    return true;
  }

  bool readBound(const JsonValue &entry, const std::string &name, const char *side, double &bound) {
    // MATLAB writes an infinity as null.
    if (entry.kind == Kind::Null || std::isinf(entry.number))
      return fail(entry, "the domain is unbounded: '" + name + "' has no " + side + " bound",
                  "give every parameter a finite 'lb' and 'ub'");
    return readNumber(entry, bound);
  }

  bool readDomain(Domain &domain) {
    Entries lower, upper;
    if (!readVector("lb", parameters, lower) || !readVector("ub", parameters, upper))
      return false;
    for (int j = 0; j < parameters.size; ++j) {
      const std::string name = indexed("p", j);
      Interval range;
      if (!readBound(lower.at(j), name, "lower", range.lower) ||
          !readBound(upper.at(j), name, "upper", range.upper))
        return false;
      if (!(range.lower < range.upper))
        return fail(lower.at(j), "'lb' is not below 'ub' for '" + name + "'",
                    "widen the range; a parameter that is fixed belongs in 'f' and 'b'");
      if (std::isinf(range.width()) || std::isinf(range.centre()))
        return fail(lower.at(j), "the domain is unbounded: the range of '" + name + "' overflows",
                    "give the range in which the parameter really lies");
      domain.parameters.push_back({{name, "", lower.at(j).location}, range});
    }
    domain.cuts = Matrix(0, parameters.size + 1);
    return true;
  }

  bool readCost(Mpqp &program) {
    Entries hessian, gains, offsets;
    // The shapes come first, so that nothing larger than the file is allocated.
    if (!readEntries("H", variables, variables, hessian) ||
        !readEntries("F", variables, parameters, gains) || !readVector("f", variables, offsets))
      return false;
    Matrix given(variables.size, variables.size);
    program.gradient = Matrix(variables.size, parameters.size + 1);
    if (!readMatrix("H", variables, variables, given) ||
        !readMatrix("F", variables, parameters, program.gradient))
      return false;
    for (int i = 0; i < variables.size; ++i) {
      if (!readNumber(offsets.at(i), program.gradient.row(i).back()))
        return false;
      program.moves.push_back({indexed("z", i), "", hessian.at(i, i).location});
    }
    warnIfAsymmetric(given, hessian);
    program.hessian = 0.5 * given + 0.5 * given.transposed();
    return true;
  }

  void warnIfAsymmetric(const Matrix &h, const Entries &entries) {
    for (int i = 0; i < h.rows(); ++i)
      for (int j = 0; j < i; ++j)
        if (std::abs(h(i, j) - h(j, i)) > asymmetry * std::sqrt(std::abs(h(i, i) * h(j, j)))) {
          diagnostics
              .warning(Warning::AsymmetricHessian, entries.at(i, j).location,
                       "'H' is not symmetric, so (H + H')/2 is used")
              .help("if the file holds one triangle of 'H', write the other as well");
          return;
        }
  }

  bool readConstraints(Mpqp &program) {
    Entries rows, gains, offsets;
    if (!readVector("b", constraints, offsets) || !readEntries("A", constraints, variables, rows) ||
        !readEntries("B", constraints, parameters, gains))
      return false;
    Matrix left(constraints.size, variables.size), right(constraints.size, parameters.size + 1);
    if (!readMatrix("A", constraints, variables, left) ||
        !readMatrix("B", constraints, parameters, right))
      return false;
    std::vector<int> finite;
    for (int i = 0; i < constraints.size; ++i) {
      if (offsets.at(i).number == INFINITY || offsets.at(i).kind == Kind::Null)
        continue;
      if (!readNumber(offsets.at(i), right.row(i).back()))
        return false;
      finite.push_back(i);
      program.constraints.push_back({"row " + std::to_string(i + 1), "", offsets.at(i).location});
    }
    program.rows = left.selectRows(finite);
    program.limits = right.selectRows(finite);
    return true;
  }

  /// Each becomes two inequalities, which the solver recognises.
  bool readEqualities(Mpqp &program) {
    const auto isGiven = [&](const char *key) { return find(key) && !itemsOf(*find(key)).empty(); };
    for (const auto &[given, needed] : {std::pair("Aeq", "beq"), {"beq", "Aeq"}, {"Beq", "Aeq"}})
      if (isGiven(given) && !isGiven(needed))
        return fail(*find(given), std::string("'") + given + "' is given without '" + needed + "'");
    if (!isGiven("Aeq"))
      return true;
    const Extent equalities{count(itemsOf(asVector(*find("beq")))), "element of 'beq'"};
    Entries rows, offsets;
    if (!readVector("beq", equalities, offsets) || !readEntries("Aeq", equalities, variables, rows))
      return false;
    Matrix left(equalities.size, variables.size), right(equalities.size, parameters.size + 1);
    if (!readMatrix("Aeq", equalities, variables, left) ||
        (isGiven("Beq") && !readMatrix("Beq", equalities, parameters, right)))
      return false;
    for (int i = 0; i < equalities.size; ++i) {
      if (!readNumber(offsets.at(i), right.row(i).back()))
        return false;
      for (const auto &[sign, side] : {std::pair(1, " (<=)"), {-1, " (>=)"}}) {
        program.rows.appendRow(scaled(left.row(i), sign));
        program.limits.appendRow(scaled(right.row(i), sign));
        program.constraints.push_back(
            {"equality " + std::to_string(i + 1) + side, "", offsets.at(i).location});
      }
    }
    return true;
  }

  bool readControls(std::vector<Control> &controls, const Mpqp &program) {
    int outputs = variables.size;
    if (const JsonValue *given = find("outputs")) {
      if (!(given->number >= 1 && given->number <= outputs) ||
          given->number != std::floor(given->number))
        return fail(*given, "'outputs' must be a whole number from 1 to " + std::to_string(outputs),
                    "it counts the leading elements of z that the controller computes");
      outputs = static_cast<int>(given->number);
    }
    for (int j = 0; j < outputs; ++j)
      controls.push_back({program.moves[j], boundsOf(program, j)});
    return true;
  }

  template <typename Named>
  bool readNames(const std::string &key, std::vector<Named> &signals, Extent size) {
    const JsonValue *given = find(key);
    if (given && !hasSize(*given, "'" + key + "'", "element", size))
      return false;
    for (int i = 0; i < size.size; ++i) {
      const JsonValue *item = given ? &itemsOf(*given)[i] : nullptr;
      if (item && !isSignalName(item->text))
        return fail(*item, "expected a name", "names look like 'iL', 'x[2]' or 'prev(u)'");
      if (item)
        signals[i].name = item->text;
      if (std::ranges::count(names, signals[i].name) > 0)
        return fail(item ? *item : *find("parameter_names"),
                    "the name '" + signals[i].name + "' is used twice", "rename one");
      names.push_back(signals[i].name);
    }
    return true;
  }

  const JsonValue &root;
  Diagnostics &diagnostics;
  Extent variables, parameters, constraints;
  std::vector<std::string> names;
};

} // namespace

std::optional<Problem> readMpqpJson(uint32_t source, Diagnostics &diagnostics) {
  const std::optional<JsonValue> root = parseJson(source, diagnostics);
  if (!root)
    return std::nullopt;
  Problem problem{stemOf(diagnostics.path(source)), {source, root->location.offset, 1}};
  if (!MpqpReader(*root, diagnostics).read(problem))
    return std::nullopt;
  return problem;
}

} // namespace empcc
