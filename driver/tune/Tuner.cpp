#include "driver/tune/Tuner.h"

#include "driver/tune/Verdict.h"
#include "simulation/DesignChecks.h"
#include "simulation/Study.h"

#include <llvm/Support/raw_ostream.h>

namespace empcc {
namespace {

using namespace tune;

const Candidate &leastCostly(const Candidates &candidates, const Candidate &preferred) {
  const Candidate *best = &preferred;
  for (const auto &[values, candidate] : candidates.all())
    if (candidate.cost() < best->cost())
      best = &candidate;
  return *best;
}

const Candidate &search(Candidates &candidates, const Options &options, Client &client) {
  const auto announce = [&](const char *name) {
    client.begin({name, "design", "tune fewer values, shorten the scenarios, or lower --effort"});
  };
  announce("tuning");
  SearchPlan plan{.seed = options.simulation.seed,
                  .effort = options.pipeline.pass.effort,
                  .acceptable = metCost,
                  .starts = {candidates.start()},
                  .cancel = &client.cancel};
  const Candidate &best = candidates.at(minimise(
      candidates.space(), [&](const Point &point) { return candidates.at(point).cost(); }, plan));
  if (best.meetsSpecification() || !best.isStable())
    return best;

  // Each missed limit is sought alone, to tell one that conflicts from one that is out of reach.
  announce("tuning for each missed limit alone");
  plan.explores = false;
  for (int item = 0; item < count(best.score->expectations); ++item) {
    const auto alone = [&](const Candidate &candidate) { return costOfItem(candidate, item); };
    const Candidate &closest =
        std::ranges::min_element(candidates.all(), {}, [&](const auto &entry) {
          return alone(entry.second);
        })->second;
    if (alone(closest) <= 1)
      continue;
    plan.starts = {candidates.pointOf(closest.values)};
    minimise(
        candidates.space(), [&](const Point &point) { return alone(candidates.at(point)); }, plan);
  }
  return leastCostly(candidates, best);
}

} // namespace

bool tuneSource(const SourceFile &file, uint32_t source, const Options &options,
                Diagnostics &diagnostics, Client &client) {
  if (inputKindOf(source, diagnostics) != InputKind::Program) {
    diagnostics.error({}, "--emit=tuned rewrites a .mpc file, and this is none");
    return false;
  }
  // What is said of the values that the file has now is of no use, unless it is an error.
  Diagnostics present;
  const uint32_t copy = present.addSource(diagnostics.path(source), diagnostics.text(source));
  auto tunables = readTunables(copy, options.frontend, present);
  if (!tunables) {
    readTunables(source, options.frontend, diagnostics);
    return false;
  }
  if (tunables->empty()) {
    diagnostics.error({source, 0, 0}, "the file has nothing to tune")
        .help("name constant 'let's and their ranges, as in 'tune q in [10, 3000];'");
    return false;
  }
  auto catalog = loadStandardParts(options.frontend, diagnostics);
  if (!catalog)
    return false;
  for (Tunable &tunable : *tunables)
    tunable.location.source = source;

  Candidates candidates(file, std::move(*tunables), options, std::move(*catalog), client);
  const Candidate &best = search(candidates, options, client);

  // Once more aloud, for its warnings, or for the reason that no candidate compiles.
  const std::optional<Module> module =
      candidates.build(best.values, best.meetsSpecification() || !best.score, diagnostics);
  const auto score = module ? scoreDesign(*module, options.simulation) : std::nullopt;
  if (!score) {
    if (module)
      study(*module, {}, options.simulation, Traces::Omit, diagnostics);
    diagnostics.error({}, "none of the " + std::to_string(candidates.all().size()) +
                              " designs that were tried can be built and simulated");
    return false;
  }
  if (best.meetsSpecification())
    checkDesign(*module, diagnostics);
  reportVerdict(candidates, best, module->problem, *score, diagnostics);
  return !diagnostics.hasFatalWarning() && client.write([&](llvm::raw_ostream &out) {
    out << candidates.fileWith(best.values).bytes;
    return true;
  });
}

} // namespace empcc
