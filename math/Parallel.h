#pragma once

#include <atomic>
#include <functional>

namespace empcc {

/// How one job may use the machine. It holds on the thread that makes it and on those that work for
/// that thread, until it is destroyed. So jobs side by side share nothing.
class Job {
public:
  /// With 0 `threads`, every available core. Any thread may set `*cancel`, if there is one.
  Job(int threads, const std::atomic<bool> *cancel);
  ~Job();
  Job(const Job &) = delete;
  Job &operator=(const Job &) = delete;

  const int threads;
  const std::atomic<bool> *const cancel;

private:
  const Job *outer;
};

/// The one exception of this library. The driver catches it.
struct Cancelled {};

/// Throws `Cancelled` if this thread's job was. `parallelFor` and `maximize` call it; so must a
/// loop that can run for long without either.
void stopIfCancelled();

/// The number of threads that this thread's work is spread over.
int threadCount();

/// Calls `body(i)` for each i in [0, size), in any order and from any thread. Results that are
/// stored by index do not depend on the thread count. Nested calls run on the calling thread.
void parallelFor(int size, const std::function<void(int)> &body);

} // namespace empcc
