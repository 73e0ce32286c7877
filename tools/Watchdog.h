#pragma once

#include "passes/PassManager.h"

#include <mutex>
#include <thread>

namespace empcc {

/// A thread that shows progress on a terminal, and ends the process on Ctrl-C or at the time
/// limit, after removing any half-written file. Passes then need not poll for either.
///
/// Make it before any other thread, since threads inherit the mask that sends signals here.
class Watchdog {
public:
  /// `timeLimit` is in seconds; 0 for none.
  Watchdog(double timeLimit, const std::atomic<long> &progress);
  ~Watchdog();
  Watchdog(const Watchdog &) = delete;
  Watchdog &operator=(const Watchdog &) = delete;

  void begin(const Work &next);
  /// Clears the progress line. Until the lock is released, nothing is shown or interrupted.
  [[nodiscard]] std::unique_lock<std::mutex> pause();
  /// For the rest of the run, as when the output itself goes to the terminal.
  void hideProgress() { showsProgress = false; }

private:
  void watch(double timeLimit);
  void clearLine();
  std::string state() const;
  /// Does not release the lock: the process is about to end.
  void abandon(const std::string &reason);

  std::mutex mutex;
  Work work{"reading"};
  const std::atomic<long> &progress;
  std::atomic<bool> showsProgress;
  std::atomic<bool> finished = false;
  bool lineShown = false;
  std::thread thread;
};

} // namespace empcc
