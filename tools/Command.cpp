#include "tools/Command.h"

#include "driver/OutputKinds.h"
#include "ir/Format.h"
#include "tools/SimulationFlags.h"

#include <llvm/Support/CommandLine.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/Path.h>

#include <map>

namespace cl = llvm::cl;

namespace empcc {

cl::OptionCategory &optionCategory() {
  static cl::OptionCategory category("empcc");
  return category;
}

namespace {

const cl::cat ours(optionCategory());

cl::list<std::string> inputs(cl::Positional, cl::desc("FILE"), ours);
cl::opt<std::string> emit("emit", cl::value_desc("KIND"), cl::desc("what to write"), ours);
cl::opt<std::string> output("o", cl::value_desc("PATH"), cl::desc("where to write it"), ours);
cl::opt<std::string> depfile("depfile", cl::value_desc("PATH"),
                             cl::desc("write a Make rule that names the sources of the -o file"),
                             ours);
cl::opt<int> level("O", cl::Prefix, cl::value_desc("LEVEL"), cl::desc("0, 1 or 2 (default)"), ours);
cl::opt<std::string> passes("passes", cl::value_desc("A,B"), cl::desc("run just these passes"),
                            ours);
cl::opt<std::string> scenario("scenario", cl::value_desc("NAME"), cl::desc("the scenario to run"),
                              ours);
cl::list<std::string> definitions("D", cl::Prefix, cl::value_desc("NAME=VALUE"),
                                  cl::desc("replace a constant 'let'"), ours);
cl::list<std::string> includeFolders("I", cl::Prefix, cl::value_desc("DIR"),
                                     cl::desc("look for imports here too"), ours);
cl::opt<bool> verify("verify", cl::desc("check the policy against an online QP solver"), ours);
cl::opt<std::string> lawTolerance("tolerance", cl::value_desc("1%"),
                                  cl::desc("let the law move by this share of its range"), ours);
cl::opt<long> maxRegions("max-regions", cl::value_desc("N"), cl::init(PassOptions().maxRegions),
                         cl::desc("give up past this many regions"), ours);
cl::opt<int> maxParts("max-parts", cl::value_desc("N"), cl::init(PassOptions().maxParts),
                      cl::desc("refuse a circuit of more parts"), ours);
cl::opt<double> timeLimit("time-limit", cl::value_desc("SECONDS"), cl::init(3600),
                          cl::desc("give up after this long; 0 for never"), ours);
cl::opt<double> effort("effort", cl::value_desc("FACTOR"), cl::init(1),
                       cl::desc("multiply the work budget of every pass"), ours);
cl::opt<int> threads("threads", cl::value_desc("N"), cl::desc("use N threads, not every core"),
                     ours);
cl::opt<int> digits("digits", cl::value_desc("N"), cl::desc("round printed IR to N digits"), ours);
cl::opt<bool> printAfterAll("print-after-all", cl::desc("print the IR after each pass"), ours);
cl::opt<bool> timePasses("time-passes", cl::desc("print each pass's time and counters"), ours);
cl::list<std::string>
    warningFlags("W", cl::Prefix, cl::value_desc("no-NAME"),
                 cl::desc("silence a warning; -Werror makes any warning fail the run"), ours);
cl::opt<bool> force("force", cl::desc("replace KiCad sheets even if they were edited by hand"),
                    ours);

cl::opt<NumberType>
    numberType("c-type", cl::value_desc("TYPE"),
               cl::desc("the numbers of the C code: double (the default), float or fixed"),
               cl::init(NumberType::Double),
               cl::values(clEnumValN(NumberType::Double, "double", "double (the default)"),
                          clEnumValN(NumberType::Float, "float", "float"),
                          clEnumValN(NumberType::Fixed, "fixed", "32-bit fixed point")),
               ours);
cl::opt<SearchMethod> searchMethod(
    "c-search", cl::value_desc("METHOD"),
    cl::desc("how the C code finds its law: auto (the default), tree, scan, lattice or walk"),
    cl::init(SearchMethod::Automatic),
    cl::values(clEnumValN(SearchMethod::Automatic, "auto", "the best in size times speed"),
               clEnumValN(SearchMethod::Tree, "tree", "a search tree: fast"),
               clEnumValN(SearchMethod::Scan, "scan", "one region after another: small"),
               clEnumValN(SearchMethod::Lattice, "lattice", "minima and maxima of the laws"),
               clEnumValN(SearchMethod::Walk, "walk", "from region to region: for large laws")),
    ours);
cl::opt<std::string> givenName("c-name", cl::value_desc("NAME"),
                               cl::desc("start the C names with this, not the controller's name"),
                               ours);

constexpr int mostThreads = 1024;
constexpr double mostEffort = 1e6;

constexpr std::string_view shortHelp =
    R"(Usage: empcc FILE [--emit=KIND] [-o PATH] [options]
Compiles an MPC problem (.mpc, printed IR, or an mp-QP as .json) to its law.

  --emit=KIND      circuit:  spice, testbench, kicad, bom, verilog-a
                   code:     c, c-header, ir, mpqp, tuned
                   figures:  stats (default), waves, metrics, report
  -o PATH          write here; the extension implies the kind
  -O0 -O1 -O2      only solve; merge regions; smallest circuit (default)
  -D NAME=VALUE    replace a constant 'let'
  -I DIR           look for imports here too
  --scenario=NAME  the scenario to run
  --verify         check the policy against an online QP solver
  --tolerance=1%   let the law move by this share of its range, to save parts
  --monte-carlo=N  simulate N draws of the tolerances
  -Werror          fail on any warning; -Wno-NAME silences one
  --help-all       list every option, pass and warning (see also --version)

Examples:
  empcc buck.mpc -o buck.cir
  empcc buck.mpc --emit=kicad -o board
  empcc buck.mpc --monte-carlo=500 -o report.html
  empcc servo.mpc --verify -o servo.c
)";

/// Drops the options that LLVM registers for itself, and returns ours by name.
std::map<std::string, cl::Option *> keepOnlyOurOptions() {
  std::map<std::string, cl::Option *> kept;
  std::vector<std::string> foreign;
  auto &registered = cl::getRegisteredOptions();
  for (const auto &entry : registered)
    if (llvm::is_contained(entry.second->Categories, &optionCategory()))
      kept[entry.first().str()] = entry.second;
    else
      foreign.push_back(entry.first().str());
  for (const std::string &name : foreign)
    registered.erase(name);
  return kept;
}

void printEntry(llvm::raw_ostream &out, const std::string &term, llvm::StringRef meaning) {
  constexpr int column = 30;
  out << "  " << term;
  out.indent(std::max(2, column - count(term))) << meaning << '\n';
}

void printFullHelp(llvm::raw_ostream &out) {
  out << "Usage: empcc FILE [options]\n\nOptions:\n";
  for (const auto &[name, option] : keepOnlyOurOptions()) {
    const bool isShort = name.size() == 1;
    const std::string value = option->ValueStr.str();
    const char *const joint = value.empty() || name == "W" ? "" : isShort ? " " : "=";
    printEntry(out, (isShort ? "-" : "--") + name + joint + value, option->HelpStr);
  }
  out << "\nKinds of output:\n";
  for (const OutputKind &kind : outputKinds())
    printEntry(out, std::string(kind.name), kind.summary);
  out << "\nPasses:\n";
  for (const Pass *pass : allPasses())
    printEntry(out, std::string(pass->name), pass->summary);
  for (const PassSequence &sequence : passSequences())
    printEntry(out, std::string(sequence.name), sequence.summary);
  out << "\nWarnings:\n";
  for (const WarningEntry &entry : warningTable())
    printEntry(out, std::string(entry.name), entry.meaning);
}

/// Has LLVM read the arguments, and words its complaints as ours.
bool readArguments(std::span<const char *const> arguments, Diagnostics &diagnostics) {
  const auto options = keepOnlyOurOptions();
  std::vector<std::string> names;
  for (const auto &[name, option] : options) {
    option->setNumOccurrencesFlag(cl::ZeroOrMore);
    names.push_back(name);
  }
  for (const llvm::StringRef argument : arguments.subspan(1)) {
    if (argument == "--")
      break;
    const std::string name = argument.substr(2).split('=').first.str();
    if (!argument.startswith("--") || options.contains(name))
      continue;
    const std::string guess = closestName(name, names);
    diagnostics.error({}, "unknown option '--" + name + "'")
        .help(guess.empty() ? "'empcc --help-all' lists them" : "did you mean '--" + guess + "'?");
  }
  return diagnostics.errorCount() == 0 &&
         cl::ParseCommandLineOptions(count(arguments), arguments.data(), "", &llvm::errs());
}

std::string standardLibraryFolder(const char *program) {
  llvm::SmallString<256> path(llvm::sys::fs::getMainExecutable(program, &inputs));
  llvm::sys::path::remove_filename(path);
  llvm::sys::path::append(path, EMPCC_STDLIB_FROM_BIN);
  llvm::sys::path::remove_dots(path, true);
  return path.str().str();
}

/// "1%" or "0.01".
std::optional<double> parseShare(llvm::StringRef text) {
  const double unit = text.consume_back("%") ? 0.01 : 1;
  double value = 0;
  if (text.trim().getAsDouble(value))
    return std::nullopt;
  return value * unit;
}

std::vector<std::string> splitAtCommas(llvm::StringRef text) {
  llvm::SmallVector<llvm::StringRef> parts;
  text.split(parts, ',', -1, false);
  std::vector<std::string> words;
  for (const llvm::StringRef part : parts)
    words.push_back(part.trim().str());
  return words;
}

/// The last word on a warning counts.
WarningOptions readWarningFlags(Diagnostics &diagnostics) {
  WarningOptions options;
  for (llvm::StringRef name : warningFlags) {
    const bool off = name.consume_front("no-");
    if (name == "error") {
      options.areErrors = !off;
    } else if (const std::optional<Warning> warning = warningNamed(name)) {
      std::erase(options.silenced, *warning);
      if (off)
        options.silenced.push_back(*warning);
    } else {
      std::vector<std::string> names{"error"};
      for (const WarningEntry &entry : warningTable())
        names.emplace_back(entry.name);
      const std::string guess = closestName(name, names);
      diagnostics.error({}, "unknown warning '" + name.str() + "'")
          .help(guess.empty() ? "'empcc --help-all' lists them"
                              : "did you mean '-W" + std::string(off ? "no-" : "") + guess + "'?");
    }
  }
  return options;
}

PipelineOptions pipelineOptions() {
  PipelineOptions options{.printAfterAll = printAfterAll, .digits = digits};
  if (level.getNumOccurrences())
    options.level = level;
  if (passes.getNumOccurrences())
    options.passes = splitAtCommas(passes);
  options.pass.maxRegions = maxRegions;
  options.pass.maxParts = maxParts;
  options.pass.effort = effort;
  if (lawTolerance.getNumOccurrences())
    options.pass.tolerance = parseShare(lawTolerance).value_or(-1);
  options.toleranceIsGiven = !lawTolerance.empty();
  return options;
}

void checkValues(const Command &command, Diagnostics &diagnostics) {
  const double share = command.options.pipeline.pass.tolerance;
  const auto require = [&](bool holds, const std::string &message) {
    if (!holds)
      diagnostics.error({}, message);
  };
  require(level >= 0 && level <= 2, "the levels are -O0, -O1 and -O2");
  require(share >= 0 && share < 1, "--tolerance takes a share below 100%, such as '1%'");
  require(depfile.empty() || !command.output.empty(), "--depfile needs -o");
  require(maxRegions > 0, "--max-regions must be positive");
  require(maxParts > 0, "--max-parts must be positive");
  require(timeLimit >= 0, "--time-limit takes seconds, or 0 for no limit");
  require(effort > 0 && effort <= mostEffort,
          "--effort must be above 0 and at most " + formatNumber(mostEffort));
  require(threads >= 0 && threads <= mostThreads,
          "--threads takes 1 to " + std::to_string(mostThreads) + ", or 0 for every core");
  require(digits >= 0 && digits <= 17, "--digits takes 1 to 17, or 0 for all");
}

} // namespace

bool answerQuestion(std::span<const char *const> arguments, llvm::raw_ostream &out) {
  for (const std::string_view argument : arguments.subspan(1)) {
    if (argument == "--")
      break;
    if (argument == "--help" || argument == "-h" || argument == "-help")
      out << shortHelp;
    else if (argument == "--help-all")
      printFullHelp(out);
    else if (argument == "--version")
      out << "empcc " EMPCC_VERSION " (IR format " << irFormatVersion << ")\n";
    else
      continue;
    return true;
  }
  return false;
}

std::optional<Command> parseCommand(std::span<const char *const> arguments,
                                    Diagnostics &diagnostics) {
  if (!readArguments(arguments, diagnostics))
    return std::nullopt;
  if (inputs.size() != 1) {
    diagnostics
        .error({}, inputs.empty() ? "no input file"
                                  : "empcc takes one input file, not " + formatNames(*&inputs))
        .help("'empcc --help' shows how to call it");
    return std::nullopt;
  }
  Command command{.warnings = readWarningFlags(diagnostics),
                  .input = inputs.front(),
                  .output = output == "-" ? "" : output.getValue(),
                  .depfile = depfile,
                  .timeLimit = timeLimit,
                  .timePasses = timePasses,
                  .force = force};
  Options &options = command.options;
  options.kind = emit.getNumOccurrences() ? outputKindNamed(emit, diagnostics)
                                          : outputKindForPath(command.output, diagnostics);
  options.frontend = {*&includeFolders, standardLibraryFolder(arguments[0]), *&definitions};
  options.pipeline = pipelineOptions();
  options.verify = verify;
  options.threads = threads;
  options.scenario = scenario;
  options.cType = numberType;
  options.cSearch = searchMethod;
  if (givenName.getNumOccurrences())
    options.cName = givenName;
  checkValues(command, diagnostics);
  if (diagnostics.errorCount() > 0 || !readSimulationFlags(options, diagnostics))
    return std::nullopt;
  return command;
}

} // namespace empcc
