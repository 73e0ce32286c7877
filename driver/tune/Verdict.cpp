#include "driver/tune/Verdict.h"

#include "ir/Format.h"
#include "simulation/response/StepLimits.h"

#include <llvm/ADT/StringExtras.h>

namespace empcc::tune {
namespace {

std::string valuesOf(const Candidates &candidates, const Candidate &candidate) {
  std::vector<std::string> parts;
  for (int i = 0; i < count(candidate.values); ++i) {
    const Tunable &tunable = candidates.tunables[i];
    parts.push_back(tunable.name + " = " + tunable.spell(candidate.values[i]));
  }
  return llvm::join(parts, ", ");
}

std::string againstLimit(const Score::Item &item) {
  return item.text + " is " + item.worstText + ", for a limit of " + item.limitText;
}

std::optional<StepLimit> physicalLimitOf(const Score::Item &item, const Problem &problem) {
  for (const Scenario &scenario : problem.system->scenarios)
    for (const Expectation &expectation : scenario.expectations)
      if (expectation.location.source == item.location.source &&
          expectation.location.offset == item.location.offset)
        return largestLimit(stepLimits(Setup(problem, 0), scenario), expectation.figure,
                            expectation.event, expectation.target);
  return std::nullopt;
}

/// What the search saw of the expectation that the best design misses.
void addConflicts(Diagnostic &error, const Candidates &candidates, const Score &score, int index) {
  const Candidate *closest = nullptr;
  const auto rank = [&](const Candidate &candidate) {
    return std::pair(std::max(costOfItem(candidate, index), 1.0), candidate.cost());
  };
  for (const auto &[values, candidate] : candidates.all())
    if (candidate.isStable() && (!closest || rank(candidate) < rank(*closest)))
      closest = &candidate;
  const std::vector<Score::Item> &items = closest->score->expectations;
  if (!items[index].isMet()) {
    error.note({}, "no stable design that was tried meets it, even alone: the best is " +
                       items[index].worstText + ", with " + valuesOf(candidates, *closest));
    error.help("relax it, widen the ranges of 'tune', or tune more of the design");
    return;
  }
  error.note({}, valuesOf(candidates, *closest) + " meets it, with " + items[index].worstText);
  for (int other = 0; other < count(items); ++other)
    if (!items[other].isMet())
      error.note(score.expectations[other].location, "but then " + againstLimit(items[other]));
  error.help("these limits conflict: relax one of them, or tune more of the design");
}

void reportMiss(const Candidates &candidates, const Problem &problem, const Score &score, int index,
                Diagnostics &diagnostics) {
  const Score::Item &item = score.expectations[index];
  Diagnostic &error = diagnostics.error(item.location, "in the best design, " + againstLimit(item));
  addConflicts(error, candidates, score, index);
  const std::optional<StepLimit> limit = physicalLimitOf(item, problem);
  if (!limit)
    return;
  const std::string least =
      "with the inputs at their bounds it is " + formatNumber(100 * limit->share, 3) + " %";
  if (item.limit >= limit->share) {
    error.note({}, "physics does not forbid it: " + least);
    return;
  }
  error.note(
      {}, (limit->isGlobal ? "physics forbids it: even " : "physics appears to forbid it: even ") +
              least);
  error.help(
      "no controller can do this; relax the limit, or change the plant or the inputs' bounds");
}

void reportInstability(const Score &score, const Problem &problem, Diagnostics &diagnostics) {
  const std::string why = score.diverged             ? "a run diverges"
                          : score.spectralRadius < 1 ? "a switch closes more than once a period"
                          : std::isfinite(score.spectralRadius)
                              ? "the spectral radius is " + formatNumber(score.spectralRadius, 3)
                              : "a corner has no steady state";
  diagnostics
      .error(problem.location,
             "no design that was tried is stable at every corner: in the best, " + why)
      .help("widen the ranges of 'tune', or tune more of the design");
}

void remarkOnEnds(const Candidates &candidates, const Candidate &best, Diagnostics &diagnostics) {
  for (int i = 0; i < count(best.values); ++i) {
    const Tunable &tunable = candidates.tunables[i];
    const Interval range = tunable.range;
    if (tunable.choices.empty() && range.width() > 0 &&
        (best.values[i] == range.lower || best.values[i] == range.upper))
      diagnostics.remark(tunable.location, "'" + tunable.name + "' is at an end of its range");
  }
}

} // namespace

double costOfItem(const Candidate &candidate, int item) {
  return candidate.isStable() ? std::min(candidate.score->expectations[item].severity, metCost)
                              : costOfUnstable(candidate);
}

void reportVerdict(const Candidates &candidates, const Candidate &best, const Problem &problem,
                   const Score &score, Diagnostics &diagnostics) {
  Diagnostic &summary =
      diagnostics.remark({}, "the best of " + formatCount(count(candidates.all()), "design") +
                                 " has " + valuesOf(candidates, best));
  if (best.meetsSpecification()) {
    for (const Score::Item &item : score.expectations)
      summary.note({}, againstLimit(item));
    summary.note({}, "it has " + formatCount(best.parts, problem.board->declared ? "part" : "law") +
                         ", and a spectral radius of at most " +
                         formatNumber(score.spectralRadius, 3));
    if (score.spectralRadius > sparingRadius)
      diagnostics
          .remark(problem.location,
                  "no design that meets the specification has 5 % to spare on the spectral radius")
          .help("a slow integrator or plant does this and is harmless; else relax a limit, or ask "
                "for "
                "margins with 'expect phase_margin >= 45deg;'");
  }
  remarkOnEnds(candidates, best, diagnostics);
  if (!best.isStable()) {
    reportInstability(score, problem, diagnostics);
    return;
  }
  for (int index = 0; index < count(score.expectations); ++index)
    if (!score.expectations[index].isMet())
      reportMiss(candidates, problem, score, index, diagnostics);
}

} // namespace empcc::tune
