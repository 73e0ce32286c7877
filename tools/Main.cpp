#include "driver/OutputKinds.h"
#include "frontend/Source.h"
#include "tools/Command.h"
#include "tools/OutputFile.h"
#include "tools/ProjectFolder.h"
#include "tools/Watchdog.h"

#include <llvm/Support/FileSystem.h>
#include <llvm/Support/Format.h>
#include <llvm/Support/Signals.h>
#include <llvm/Support/raw_ostream.h>

#include <csignal>
#include <unistd.h>

namespace empcc {
namespace {

/// Leads a compilation's messages to the terminal and its output to files.
class CommandClient : public Client {
public:
  CommandClient(const Command &command, Diagnostics &diagnostics)
      : watchdog(command.timeLimit, progress), command(command), diagnostics(diagnostics) {}

  void begin(const Work &work) override { watchdog.begin(work); }

  void show(std::string_view text) override {
    const auto paused = watchdog.pause();
    diagnostics.flush(llvm::errs());
    llvm::errs() << text;
  }

  bool write(const Writer &writer) override {
    if (command.output.empty() && isatty(STDOUT_FILENO)) {
      const auto paused = watchdog.pause();
      watchdog.hideProgress();
    }
    if (llvm::sys::fs::is_regular_file(command.input) &&
        llvm::sys::fs::equivalent(command.input, command.output) &&
        readSourceBytes(command.input, {}, diagnostics) != input) {
      diagnostics.error({}, "'" + command.input + "' was edited meanwhile, and is left as it is")
          .help("copy the values above into it, or run again");
      return false;
    }
    return writeOutputFile(command.output, diagnostics, writer);
  }

  bool writeFolder(const std::string &project, std::vector<ProjectFile> projectFiles) override {
    // The files of a folder belong together, so Ctrl-C waits until all are in place.
    const auto paused = watchdog.pause();
    return writeProjectFolder(command.output, project, projectFiles, command.force, diagnostics);
  }

  Watchdog watchdog;
  std::optional<std::string> input;

private:
  const Command &command;
  Diagnostics &diagnostics;
};

bool checkOutput(const Command &command, Diagnostics &diagnostics) {
  const OutputKind &kind = *command.options.kind;
  if (!checkOutputFile(command.depfile, command.input, diagnostics))
    return false;
  if (!kind.writesFolder)
    return checkOutputFile(command.output, kind.rewritesSource ? "" : command.input, diagnostics);
  if (command.output.empty())
    diagnostics.error({}, "--emit=" + std::string(kind.name) + " writes a folder")
        .help("name it with '-o DIR'");
  return !command.output.empty();
}

void printTimes(const std::vector<PassRecord> &records, llvm::raw_ostream &out) {
  double total = 0;
  for (const PassRecord &record : records) {
    std::string counters;
    for (const auto &[name, value] : record.counters)
      counters += (counters.empty() ? "  " : ", ") + name + ": " + std::to_string(value);
    out << llvm::format("%10.2f ms  %-*s", 1e3 * record.seconds, counters.empty() ? 0 : 18,
                        record.name.c_str())
        << counters << '\n';
    total += record.seconds;
  }
  out << llvm::format("%10.2f ms  total\n", 1e3 * total);
}

bool carryOut(const Command &command, Diagnostics &diagnostics) {
  if (!checkOutput(command, diagnostics))
    return false;
  diagnostics.setWarningOptions(command.warnings);
  CommandClient client(command, diagnostics);
  client.input = readSourceBytes(command.input, {}, diagnostics);
  if (!client.input)
    return false;
  const Outcome outcome =
      compile({command.input, *client.input}, command.options, diagnostics, client);
  if (command.timePasses && !outcome.steps.empty()) {
    const auto paused = client.watchdog.pause();
    printTimes(outcome.steps, llvm::errs());
  }
  return outcome.status == Outcome::Status::Succeeded &&
         (command.depfile.empty() || writeDepfile(command.depfile, command.output, diagnostics));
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
  const auto command = parseCommand(arguments, diagnostics);
  return command && carryOut(*command, diagnostics);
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
  return succeeded && !diagnostics.failed() ? 0 : 1;
}
