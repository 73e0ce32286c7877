#include "tools/Watchdog.h"

#include "ir/Diagnostics.h"
#include "ir/Format.h"

#include <llvm/Support/Signals.h>
#include <llvm/Support/raw_ostream.h>

#include <csignal>
#include <unistd.h>

namespace empcc {
namespace {

/// Wakes the thread at the end of the run. Its default action is none.
constexpr int wakeSignal = SIGURG;

/// A signal that the caller has us ignore, as nohup does, stays ignored.
sigset_t watchedSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, wakeSignal);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction action {};
    if (sigaction(signal, nullptr, &action) == 0 && action.sa_handler != SIG_IGN)
      sigaddset(&signals, signal);
  }
  return signals;
}

/// Dying of the signal, not exiting, tells a shell's loop or make to stop too.
[[noreturn]] void dieOf(int signal) {
  std::signal(signal, SIG_DFL);
  sigset_t one;
  sigemptyset(&one);
  sigaddset(&one, signal);
  pthread_sigmask(SIG_UNBLOCK, &one, nullptr);
  std::raise(signal);
  _exit(128 + signal);
}

} // namespace

Watchdog::Watchdog(double timeLimit, const std::atomic<long> &progress)
    : progress(progress), showsProgress(isatty(STDERR_FILENO) != 0) {
  const sigset_t signals = watchedSignals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  thread = std::thread([this, timeLimit] { watch(timeLimit); });
}

Watchdog::~Watchdog() {
  finished = true;
  pthread_kill(thread.native_handle(), wakeSignal);
  thread.join();
  clearLine();
}

void Watchdog::begin(const Work &next) {
  const std::lock_guard lock(mutex);
  work = next;
}

std::unique_lock<std::mutex> Watchdog::pause() {
  std::unique_lock lock(mutex);
  clearLine();
  return lock;
}

void Watchdog::clearLine() {
  if (lineShown)
    llvm::errs() << "\r\033[K";
  lineShown = false;
}

std::string Watchdog::state() const {
  return work.counted.empty()
             ? work.name
             : work.name + ", with " + formatCount(progress, work.counted) + " so far";
}

void Watchdog::abandon(const std::string &reason) {
  pause().release();
  llvm::sys::RunInterruptHandlers();
  Diagnostics diagnostics;
  diagnostics.error({}, reason + " in " + state()).help(std::string(work.advice));
  diagnostics.flush(llvm::errs());
}

void Watchdog::watch(double timeLimit) {
  const sigset_t signals = watchedSignals();
  const timespec tick{0, 100'000'000};
  const Stopwatch stopwatch;
  while (!finished) {
    const int signal = sigtimedwait(&signals, nullptr, &tick);
    if (signal == wakeSignal)
      continue;
    if (signal > 0) {
      abandon("interrupted");
      dieOf(signal);
    }
    const double seconds = stopwatch.seconds();
    if (timeLimit > 0 && seconds > timeLimit) {
      abandon("the --time-limit of " + formatNumber(timeLimit) + " s ran out");
      _exit(1);
    }
    if (showsProgress && seconds >= 1) {
      const std::lock_guard lock(mutex);
      llvm::errs() << "\r\033[K" + std::to_string(static_cast<long>(seconds)) + " s: " + state();
      lineShown = true;
    }
  }
}

} // namespace empcc
