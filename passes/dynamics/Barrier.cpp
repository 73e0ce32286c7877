#include "passes/dynamics/Barrier.h"

#include <algorithm>

namespace empcc::sizing {

std::vector<Vector> barrierChain(const Task &task, int order, double lookAhead, int mode) {
  const Corner &nominal = task.corners[0];
  const int parameters = task.problem.domain.dimension();
  std::vector<Vector> chain{task.reading};
  for (int i = 0; i < order; ++i) {
    Vector next = chain.back();
    const Vector rate = composed(composed(next, nominal.readings), nominal.rates[mode]);
    addScaled(std::span(next).first(parameters), lookAhead, Row(rate).first(parameters));
    // No guard reads a control: they count as at rest.
    next.back() +=
        lookAhead * affineAt(Row(rate).subspan(parameters), Row(task.rest).subspan(parameters));
    chain.push_back(std::move(next));
  }
  return chain;
}

} // namespace empcc::sizing
