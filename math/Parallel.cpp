#include "math/Parallel.h"

#include <algorithm>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

namespace empcc {
namespace {

thread_local const Job *currentJob = nullptr;

int availableCores() {
#ifdef __linux__
  if (cpu_set_t cores; sched_getaffinity(0, sizeof cores, &cores) == 0)
    return CPU_COUNT(&cores);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

} // namespace

Job::Job(int threads, const std::atomic<bool> *cancel)
    : threads(threads), cancel(cancel), outer(currentJob) {
  currentJob = this;
}

Job::~Job() { currentJob = outer; }

void stopIfCancelled() {
  if (currentJob && currentJob->cancel && currentJob->cancel->load(std::memory_order_relaxed))
    throw Cancelled();
}

int threadCount() {
  static const int cores = availableCores();
  return currentJob && currentJob->threads > 0 ? currentJob->threads : cores;
}

void parallelFor(int size, const std::function<void(int)> &body) {
  const int threads = std::min(threadCount(), size);
  if (threads <= 1) {
    for (int i = 0; i < size; ++i) {
      stopIfCancelled();
      body(i);
    }
    return;
  }
  // Chunks small enough to balance uneven work, large enough to keep the counter cold.
  const int chunk = std::max(1, size / (64 * threads));
  std::atomic<long> next = 0;
  const std::atomic<bool> *cancel = currentJob ? currentJob->cancel : nullptr;
  const auto work = [&] {
    const Job share(1, cancel);
    try {
      for (long first = 0; (first = next.fetch_add(chunk)) < size;)
        for (long i = first; i < std::min<long>(first + chunk, size); ++i) {
          stopIfCancelled();
          body(static_cast<int>(i));
        }
    } catch (const Cancelled &) {
      // Thrown again below, once every thread has stopped.
    }
  };
  {
    std::vector<std::jthread> workers;
    for (int i = 1; i < threads; ++i)
      workers.emplace_back(work);
    work();
  }
  stopIfCancelled();
}

} // namespace empcc
