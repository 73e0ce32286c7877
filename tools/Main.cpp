#include "frontend/MpqpJson.h"
#include "ir/Format.h"
#include "tools/OutputFile.h"
#include "tools/OutputKinds.h"
#include "tools/Pipeline.h"
#include "tools/Watchdog.h"

#include <llvm/Support/Signals.h>
#include <llvm/Support/raw_ostream.h>

#include <algorithm>
#include <csignal>
#include <unistd.h>

namespace empcc {
namespace {

std::optional<Module> readInput(const Options &options, Diagnostics &diagnostics) {
  const auto source = loadSource(options.input, {}, diagnostics);
  if (!source)
    return std::nullopt;
  const llvm::StringRef text = diagnostics.text(*source);
  const llvm::StringRef path = options.input;
  const bool isIr = looksLikeIr(text) || path.endswith_insensitive(".ir");
  const bool isJson = path.endswith_insensitive(".json") ||
                      (!path.endswith_insensitive(".mpc") && text.ltrim().startswith("{"));
  if ((isIr || isJson) && !options.frontend.definitions.empty()) {
    diagnostics.error({}, "-D applies only to a .mpc file");
    return std::nullopt;
  }
  if (isIr)
    return parseModule(*source, diagnostics);
  auto problem = isJson ? readMpqpJson(*source, diagnostics)
                        : compileSource(*source, options.frontend, diagnostics);
  if (!problem)
    return std::nullopt;
  Module module{std::move(*problem)};
  return verifyModule(module, diagnostics) ? std::optional(std::move(module)) : std::nullopt;
}

bool checkScenario(const Problem &problem, const std::string &name, Diagnostics &diagnostics) {
  const auto names =
      problem.system ? namesOf(problem.system->scenarios) : std::vector<std::string>();
  if (name.empty() || std::find(names.begin(), names.end(), name) != names.end())
    return true;
  const std::string guess = closestName(name, names);
  diagnostics.error({}, "there is no scenario '" + name + "'")
      .help(!guess.empty()  ? "did you mean '" + guess + "'?"
            : names.empty() ? "add 'scenario " + name + " { ... }' to the file"
                            : "the file has " + formatNames(names));
  return false;
}

bool checkOutput(const Options &options, Diagnostics &diagnostics) {
  if (!checkOutputFile(options.depfile, options.input, diagnostics))
    return false;
  if (!options.kind->writesFolder)
    return checkOutputFile(options.output, options.input, diagnostics);
  if (options.output.empty())
    diagnostics.error({}, "--emit=" + std::string(options.kind->name) + " writes a folder")
        .help("name it with '-o DIR'");
  return !options.output.empty();
}

bool verifyPolicyOnline(const Module &module, Watchdog &watchdog, Diagnostics &diagnostics) {
  watchdog.begin("--verify");
  std::string findings;
  llvm::raw_string_ostream log(findings);
  const bool passed = runVerification(module, diagnostics, log);
  const auto paused = watchdog.pause();
  llvm::errs() << findings;
  return passed;
}

bool emitOutput(const Module &module, const std::vector<PassRecord> &records,
                const Options &options, Watchdog &watchdog, Diagnostics &diagnostics) {
  watchdog.begin("--emit=" + std::string(options.kind->name));
  bool failsAfterWriting = false;
  const auto write = [&](llvm::raw_ostream &out) {
    Emission emission{module,         records,          diagnostics, out,
                      options.output, options.scenario, options.pass};
    const bool complete = options.kind->emit(emission);
    failsAfterWriting = emission.failsAfterWriting;
    return complete;
  };
  if (options.kind->writesFolder) {
    // The files of a folder belong together, so Ctrl-C waits until all are in place.
    const auto paused = watchdog.pause();
    return write(llvm::nulls());
  }
  if (options.output.empty() && isatty(STDOUT_FILENO)) {
    const auto paused = watchdog.pause();
    watchdog.hideProgress();
  }
  return writeOutputFile(options.output, diagnostics, write) && !failsAfterWriting;
}

bool compile(const Options &options, Diagnostics &diagnostics) {
  if (!checkOutput(options, diagnostics))
    return false;
  Watchdog watchdog(options.timeLimit);
  const Stopwatch reading;
  auto module = readInput(options, diagnostics);
  if (!module || !checkScenario(module->problem, options.scenario, diagnostics))
    return false;
  std::vector<PassRecord> times{{.name = "read", .seconds = reading.seconds()}};

  const auto records = runPipeline(*module, options, watchdog, diagnostics);
  if (!records)
    return false;
  times.insert(times.end(), records->begin(), records->end());
  if (options.verify) {
    const Stopwatch verifying;
    if (!verifyPolicyOnline(*module, watchdog, diagnostics))
      return false;
    times.push_back({.name = "verify", .seconds = verifying.seconds()});
  }

  const Stopwatch emitting;
  const bool succeeded = emitOutput(*module, *records, options, watchdog, diagnostics);
  times.push_back({.name = "emit", .seconds = emitting.seconds()});
  if (options.timePasses) {
    const auto paused = watchdog.pause();
    printTimes(times, llvm::errs());
  }
  return succeeded &&
         (options.depfile.empty() || writeDepfile(options.depfile, options.output, diagnostics));
}

bool run(std::span<const char *const> arguments, Diagnostics &diagnostics) {
  bool answered = false;
  if (!writeOutputFile("", diagnostics, [&](llvm::raw_ostream &out) {
        answered = answerQuestion(arguments, out);
        return true;
      }))
    return false;
  if (answered)
    return true;
  const auto options = parseOptions(arguments, diagnostics);
  return options && compile(*options, diagnostics);
}

[[noreturn]] void exitOutOfMemory() {
  llvm::sys::RunInterruptHandlers();
  llvm::errs() << "empcc: error: out of memory\n"
                  "help: use fewer moves ('blocking') or a smaller domain, or set --max-regions\n";
  _exit(1);
}

/// A closed pipe or a file past its size limit then fails the write, which is reported.
void blockWriteSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGPIPE);
  sigaddset(&signals, SIGXFSZ);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

} // namespace
} // namespace empcc

int main(int argc, const char **argv) {
  std::set_new_handler(empcc::exitOutOfMemory);
  empcc::blockWriteSignals();
  empcc::Diagnostics diagnostics;
  const bool succeeded = empcc::run({argv, static_cast<size_t>(argc)}, diagnostics);
  diagnostics.flush(llvm::errs());
  llvm::errs().clear_error();
  return succeeded && diagnostics.errorCount() == 0 ? 0 : 1;
}
