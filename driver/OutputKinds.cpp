#include "driver/OutputKinds.h"

#include "backends/mpqp/MpqpWriter.h"
#include "backends/stats/Stats.h"
#include "backends/veriloga/VerilogA.h"
#include "ir/Format.h"

#include <llvm/Support/Path.h>
#include <llvm/Support/raw_ostream.h>

namespace empcc {

namespace {

bool emitIr(Emission &emission) {
  printModule(emission.module, emission.out, emission.options.pipeline.digits);
  return true;
}

bool emitStats(Emission &emission) {
  return writeStats(emission.module, emission.diagnostics, emission.out);
}

bool emitMpqp(Emission &emission) {
  const Problem &problem = emission.module.problem;
  const Mpqp *program = programFor("--emit=mpqp", problem, emission.diagnostics);
  if (program)
    writeMpqpJson(problem, *program, emission.out);
  return program != nullptr;
}

bool emitVerilogA(Emission &emission) {
  const Module &module = emission.module;
  if (const std::optional<Signal> &statement = module.problem.board->dynamics.needsProcessor) {
    emission.diagnostics
        .error(statement->location, "a Verilog-A module cannot carry out " + statement->name +
                                        ", which needs a processor")
        .help("emit C with '--emit=c'");
    return false;
  }
  emission.out << printVerilogA(module.problem, *module.policy, emission.diagnostics);
  return true;
}

} // namespace

const Mpqp *programFor(const char *user, const Problem &problem, Diagnostics &diagnostics) {
  if (problem.program)
    return &*problem.program;
  diagnostics.error(problem.location, std::string(user) + " needs an mp-QP, and this IR has none")
      .help("start from a .mpc or .json file, or from IR that was printed from one");
  return nullptr;
}

std::span<const OutputKind> outputKinds() {
  using enum OutputKind::Simulator;
  static const OutputKind kinds[] = {
      {"stats", "counts of regions and parts, as JSON", ".json ", emitStats, Stage::Policy, true},
      {"ir", "the IR, as text that empcc reads back", ".ir ", emitIr, Stage::Problem, true},
      {"mpqp", "the condensed mp-QP, as JSON", "", emitMpqp, Stage::Problem},
      {.name = "c",
       .summary = "tables and an evaluator in C99",
       .extensions = ".c ",
       .emit = emitC,
       .needs = Stage::Dynamics,
       .runsOnProcessor = true},
      {.name = "c-header",
       .summary = "the header for that C",
       .extensions = ".h ",
       .emit = emitCHeader,
       .needs = Stage::Dynamics,
       .runsOnProcessor = true},
      {"verilog-a", "a Verilog-A module", ".va ", emitVerilogA, Stage::Pins},
      {"spice", "a SPICE library with the controller", ".cir .lib .sp .spice .sub ", emitSpice,
       Stage::Circuit},
      {.name = "testbench",
       .summary = "a SPICE deck: circuit, plant and scenario",
       .emit = emitTestbench,
       .needs = Stage::Circuit,
       .simulator = Spice},
      {.name = "kicad",
       .summary = "a KiCad project, in the folder given by -o",
       .emit = emitKicad,
       .needs = Stage::Circuit,
       .writesFolder = true},
      {"bom", "the bill of materials, as CSV", ".csv ", emitBom, Stage::Circuit},
      {.name = "waves",
       .summary = "simulated waveforms, as CSV",
       .extensions = ".csv ",
       .emit = emitWaves,
       .needs = Stage::Dynamics,
       .simulator = Own},
      {.name = "metrics",
       .summary = "each scenario's figures and stability, as JSON",
       .emit = emitMetrics,
       .needs = Stage::Dynamics,
       .simulator = Own},
      {.name = "report",
       .summary = "one HTML file that shows it all",
       .extensions = ".html .htm ",
       .emit = emitReport,
       .needs = Stage::Dynamics,
       .showsAll = true,
       .showsPasses = true,
       .simulator = Own},
      {.name = "tuned",
       .summary = "the source, with the best values for what 'tune' names",
       .needs = Stage::Problem,
       .rewritesSource = true,
       .simulator = Own},
  };
  return kinds;
}

const OutputKind *outputKindNamed(const std::string &name, Diagnostics &diagnostics) {
  std::vector<std::string> names;
  for (const OutputKind &kind : outputKinds()) {
    if (kind.name == name)
      return &kind;
    names.emplace_back(kind.name);
  }
  const std::string guess = closestName(name, names);
  diagnostics.error({}, "unknown kind of output '" + name + "'")
      .help(guess.empty() ? "the kinds are " + formatNames(names)
                          : "did you mean '--emit=" + guess + "'?");
  return nullptr;
}

const OutputKind *outputKindForPath(const std::string &path, Diagnostics &diagnostics) {
  if (path.empty() || path.starts_with("/dev/"))
    return outputKindNamed("stats", diagnostics);
  if (path.ends_with('/'))
    return outputKindNamed("kicad", diagnostics);
  const std::string extension = llvm::sys::path::extension(path).lower();
  const OutputKind *found = nullptr;
  std::vector<std::string> flags;
  for (const OutputKind &kind : outputKinds())
    if (!extension.empty() && kind.extensions.find(extension + ' ') != std::string_view::npos) {
      found = &kind;
      flags.push_back("--emit=" + std::string(kind.name));
    }
  if (flags.size() == 1)
    return found;
  diagnostics.error({}, "the name '" + path + "' does not tell what to write")
      .help("add " + (flags.empty() ? "'--emit=KIND'" : formatNames(flags, "or")));
  return nullptr;
}

} // namespace empcc
