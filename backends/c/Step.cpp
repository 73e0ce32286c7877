// `NAME_init` and `NAME_step`: the sampled controller around the law.

#include "backends/c/Pieces.h"

#include "ir/Format.h"

#include <llvm/ADT/StringExtras.h>

#include <algorithm>

namespace empcc {
namespace {

constexpr std::string_view stepDeclarations = R"(
/* The whole controller. Define ${NAME}_NO_STEP to leave it out.
${ports} */
#ifndef ${NAME}_NO_STEP

#define ${NAME}_NUM_MEASUREMENTS ${measurements}
#define ${NAME}_NUM_REFERENCES ${references}
/* In seconds, and in periods. */
#define ${NAME}_PERIOD ${period}
#define ${NAME}_LATENCY ${latency}
${indices}
typedef struct ${name}_state {
${fields}} ${name}_state;

/* Prepares for the first step. To take over a running plant, then set state->u to its controls. */
void ${name}_init(${name}_state *state);

/* Writes the controls u for the measurements y and the references r. Call it once a period.
 * The result is that of ${name}_eval, or higher for a sample that is NaN or beyond its range. The
 * last good sample stands in for it; but the second in a row beyond the range is taken at its end.
 * Whatever the result, u and the state are finite and bounded. */
int ${name}_step(${name}_state *state, const ${number} *y, const ${number} *r, ${number} *u);

#endif
)";

constexpr std::string_view takeFunction = R"(
/* Screens a sample. Returns whether it is sound. */
static inline int ${name}_take(${name}_state *state, int i, ${number} sample, ${number} lower,
    ${number} upper, int *result, int *complete) {
  const int wild = sample < lower || sample > upper, sound = sample >= lower && sample <= upper;
  if (sound || (wild && state->wild[i]))
    state->sample[i] = ${name}_clip(sample, lower, upper);
  else
    *complete = 0;
  state->wild[i] = (unsigned char)wild;
  if (!sound && *result != ${NAME}_EVAL_NAN)
    *result = wild ? ${NAME}_EVAL_OUTSIDE_DOMAIN : ${NAME}_EVAL_NAN;
  return sound;
}
)";

constexpr std::string_view roundFunction = R"(
/* Divides by 2^bits, to the nearest. */
static inline int64_t ${name}_round(int64_t value, int bits) {
  return ${name}_shift(${name}_shift(value, bits - 1) + (value >= 0 ? 1 : -1), 1);
}
)";

/// An array of the state that holds a run of the sources.
struct StateField {
  std::string name;
  int first, size;
  std::string meaning;
};

std::vector<StateField> stateFields(const SampledController &controller) {
  const int targets = controller.firstHeld() + controller.controls();
  std::vector<StateField> fields{
      {"sample", 0, controller.sensors, "The last good samples"},
      {"memory", controller.sensors, count(controller.recursion.memory), "The estimator's memory"},
      {"u", controller.firstHeld(), controller.controls(), "The last controls"},
      {"target", targets, count(controller.sources) - targets, "The ramps and integrators"}};
  std::erase_if(fields, [](const StateField &field) { return field.size == 0; });
  return fields;
}

std::string entry(const std::string &array, int index) {
  return array + "[" + std::to_string(index) + "]";
}

class StepPrinter {
public:
  StepPrinter(const Firmware &firmware, const std::string &name)
      : firmware(firmware), controller(firmware.controller), type(firmware.arithmetic.type),
        keys(cPlaceholders(name, type)) {
    for (const StateField &field : stateFields(controller))
      for (int i = 0; i < field.size; ++i)
        places.push_back(entry("state->" + field.name, i));
  }

  std::string print(std::string_view earlier) && {
    printInit();
    printStep();
    std::string helpers = printCExtremes(text, earlier, keys);
    helpers += controller.sensors > 0 ? expand(takeFunction, keys) : "";
    helpers += rounds ? expand(roundFunction, keys) : "";
    return expand("\n#ifndef ${NAME}_NO_STEP\n", keys) + helpers + text + "\n#endif\n";
  }

private:
  void line(const std::string &pattern, int depth = 1) {
    const std::string indent(2 * static_cast<size_t>(depth), ' ');
    text += wrapped(expand(pattern, keys), indent, indent + "    ");
  }
  void section(const std::string &comment) { text += "\n  /* " + comment + " */\n"; }
  std::string literal(double value) const { return cLiteral(value, type); }
  std::string limits(int source) const {
    const Interval range = firmware.formats[source].range;
    return literal(range.lower) + ", " + literal(range.upper);
  }
  std::string clipped(const std::string &value, int source) const {
    return "${name}_clip(" + value + ", " + limits(source) + ")";
  }

  std::string sum(const Firmware::Sum &sum) {
    std::string value;
    const auto add = [&](double weight, const std::string &size) {
      value += value.empty() ? (weight < 0 ? "-" : "") : (weight < 0 ? " - " : " + ");
      value += size;
    };
    const std::string wide = type == NumberType::Fixed ? "(int64_t)" : "";
    for (const auto &[source, weight] : sum.terms)
      add(weight,
          wide + places[source] + (std::abs(weight) == 1 ? "" : " * " + literal(std::abs(weight))));
    if (sum.constant != 0 || value.empty())
      add(sum.constant, literal(std::abs(sum.constant)));
    if (sum.shift > 0) {
      value = "${name}_round(" + value + ", " + std::to_string(sum.shift) + ")";
      rounds = true;
    } else if (sum.base) {
      value = "(" + value + ")";
    }
    return sum.base ? wide + places[*sum.base] + " + " + value : value;
  }

  std::string piecewise(const Piecewise &value, int source) {
    if (value.operands.empty())
      return sum(firmware.nextValueOf(source, value.row));
    std::vector<std::string> operands;
    operands.reserve(value.operands.size());
    for (const Piecewise &operand : value.operands)
      operands.push_back(piecewise(operand, source));
    return folded(value.greatest ? "${name}_max" : "${name}_min", operands);
  }

  // Written out, as compilers turn a loop into a call of memset.
  void printInit() {
    text += expand("\nvoid ${name}_init(${name}_state *state) {\n", keys);
    std::vector<std::string> zeros = places;
    for (int i = 0; i < count(firmware.arithmetic.inputs); ++i)
      zeros.push_back(entry("state->p", i));
    for (int i = 0; i < controller.sensors; ++i)
      zeros.push_back(entry("state->wild", i));
    for (const std::string &place : zeros)
      line(place + " = 0;");
    text += "  state->started = 0;\n}\n";
  }

  void printSamples(const std::string &array, const std::vector<Firmware::Port> &ports) {
    bool isRead = false;
    for (int j = 0; j < count(ports); ++j)
      for (const int i : ports[j].sensors) {
        const bool isNeeded = std::ranges::any_of(controller.guards, [&](const auto &guards) {
          return std::ranges::count(guards.needed, i) > 0;
        });
        line((isNeeded ? "const int sound" + std::to_string(i) + " = " : "") +
             "${name}_take(state, " + std::to_string(i) + ", " + entry(array, j) + ", " +
             limits(i) + ", &result, &complete);");
        isRead = true;
      }
    if (!isRead)
      line("(void)" + array + ";");
  }

  void printStart() {
    const Matrix &initial = controller.recursion.initial;
    line("if (!state->started) {");
    for (int i = 0; i < initial.rows(); ++i) {
      const int source = controller.sensors + i;
      Vector row = toVector(initial.row(i));
      std::fill_n(row.begin() + controller.sensors, initial.rows(), 0.0);
      line(places[source] + " = " + clipped(sum(firmware.nextValueOf(source, row)), source) + ";",
           2);
    }
    line("state->started = (unsigned char)complete;", 2);
    line("}");
  }

  void printLaw() {
    const Matrix &parameters = controller.recursion.parameters;
    for (int i = 0; i < parameters.rows(); ++i) {
      const std::string value =
          sum(firmware.sumOf(parameters.row(i), firmware.arithmetic.inputs[i].fractionBits));
      line(entry("state->p", i) + " = " +
           (type == NumberType::Fixed ? "${name}_clip(" + value + ", INT32_MIN, INT32_MAX)"
                                      : value) +
           ";");
    }
    line("found = ${name}_eval(state->p, u);");
  }

  void printGuards(int control) {
    const SampledController::Guards &guards = controller.guards[control];
    const int source = controller.firstHeld() + control;
    std::string value = entry("u", control);
    for (const bool upper : {false, true})
      for (const Vector &bound : upper ? guards.upper : guards.lower)
        value = folded(
            upper ? "${name}_min" : "${name}_max",
            std::vector{value, sum(firmware.sumOf(bound, firmware.formats[source].fractionBits))});
    std::vector<std::string> sound;
    for (const int sensor : guards.needed)
      sound.push_back("sound" + std::to_string(sensor));
    value = clipped(value, source);
    line(entry("u", control) + " = " +
         (sound.empty() ? value : llvm::join(sound, " && ") + " ? " + value + " : 0") + ";");
  }

  void printMemory() {
    const Matrix &next = controller.recursion.next;
    for (int k = 0; k < controller.controls(); ++k)
      line(places[controller.firstHeld() + k] + " = " + entry("u", k) + ";");
    for (int i = 0, source = controller.sensors; i < next.rows(); ++i, ++source)
      line("const ${number} next" + std::to_string(i) + " = " +
           clipped(sum(firmware.nextValueOf(source, next.row(i))), source) + ";");
    for (int i = 0; i < next.rows(); ++i)
      line(places[controller.sensors + i] + " = next" + std::to_string(i) + ";");
  }

  void printStep() {
    text += "\n";
    line("int ${name}_step(${name}_state *state, const ${number} *y, const ${number} *r, "
         "${number} *u) {",
         0);
    line("int result = ${NAME}_EVAL_OK, complete = 1, found;");
    printSamples("y", firmware.measurements);
    printSamples("r", firmware.references);
    printStart();
    if (!controller.updates.empty())
      section("The ramps and integrators.");
    for (const auto &[source, value] : controller.updates)
      line(places[source] + " = " + clipped(piecewise(value, source), source) + ";");
    section("The law, within any limits.");
    printLaw();
    for (int k = 0; k < controller.controls(); ++k)
      printGuards(k);
    section("What the next step needs.");
    printMemory();
    text += "  return found > result ? found : result;\n}\n";
  }

  const Firmware &firmware;
  const SampledController &controller;
  NumberType type;
  Placeholders keys;
  /// Where each source is kept.
  std::vector<std::string> places;
  std::string text;
  bool rounds = false;
};

std::string fieldDeclarations(const Firmware &firmware, const std::string &prefix) {
  const SampledController &controller = firmware.controller;
  const std::string number = "  " + cTypeName(firmware.arithmetic.type) + " ";
  std::string text = "  /* The parameters of the last step, estimates included. */\n" + number +
                     "p[" + prefix + "_NUM_PARAMETERS];\n";
  for (const StateField &field : stateFields(controller)) {
    std::vector<std::string> names;
    for (int i = 0; i < field.size; ++i)
      names.push_back(commentSafe(controller.sources[field.first + i].name));
    text += wrapped(field.meaning + ": " + llvm::join(names, ", ") + ". */", "  /* ", "   * ") +
            number + entry(field.name, field.size) + ";\n";
  }
  // Padded by hand, for compilers that warn of it.
  const int size = firmware.arithmetic.bytesPerNumber();
  return text + "  unsigned char started, " +
         entry("wild", (std::max(controller.sensors, 1) + size) / size * size - 1) + ";\n";
}

} // namespace

std::string printCStepDeclarations(const Problem &problem, const Firmware &firmware,
                                   const std::string &name) {
  const std::string prefix = cMacroPrefix(name);
  const bool fixed = firmware.arithmetic.type == NumberType::Fixed;
  TextRows table{{"", "name", "unit", "from", "to", fixed ? "fraction bits" : ""}}, indices, bits;
  NameTable macros;
  const auto add = [&](const std::string &array, const std::vector<Firmware::Port> &ports) {
    for (int j = 0; j < count(ports); ++j) {
      const Firmware::Port &port = ports[j];
      const std::string macro = cMacroPrefix(macros.claim(array + "_" + port.name));
      indices.push_back({prefix + "_" + macro, std::to_string(j)});
      table.push_back({entry(array, j), commentSafe(port.name),
                       port.unit.empty() ? "-" : commentSafe(port.unit), "not read"});
      if (port.sensors.empty())
        continue;
      const Interval range = firmware.controller.sources[port.sensors.front()].range;
      const std::string places =
          std::to_string(firmware.formats[port.sensors.front()].fractionBits);
      table.back().back() = formatNumber(range.lower, 9);
      table.back().insert(table.back().end(), {formatNumber(range.upper, 9), fixed ? places : ""});
      bits.push_back({prefix + "_BITS_" + macro, "(" + places + ")"});
    }
  };
  add("y", firmware.measurements);
  add("r", firmware.references);

  const auto defines = [](const std::string &comment, const TextRows &rows) {
    return rows.empty() ? "" : "\n/* " + comment + " */\n" + alignedRows(rows, "#define ");
  };
  Placeholders keys = cPlaceholders(name, firmware.arithmetic.type);
  keys.insert({{"ports", " *\n" + alignedRows(table, " *   ")},
               {"measurements", std::to_string(firmware.measurements.size())},
               {"references", std::to_string(firmware.references.size())},
               {"period", cLiteral(problem.system->period, NumberType::Double)},
               {"latency", std::to_string(problem.board->dynamics.latency)},
               {"indices", defines("Indices into y and r.", indices) +
                               (fixed ? defines("Fraction bits.", bits) : "")},
               {"fields", fieldDeclarations(firmware, prefix)}});
  return expand(stepDeclarations, keys);
}

std::string printCStep(const Firmware &firmware, const std::string &name,
                       std::string_view earlier) {
  return StepPrinter(firmware, name).print(earlier);
}

} // namespace empcc
