#include "math/mpqp/ParametricQp.h"

#include "math/Parallel.h"
#include "math/Tolerances.h"
#include "math/mpqp/Tables.h"

#include <bit>
#include <numeric>

namespace empcc::mpqp {
namespace {

/// Neighbours compute their common plane, or law, from different active sets.
constexpr double sameCoarsePlane = 5e-12, sameFinePlane = 4e-15;
constexpr double sameLaw = 1e-11;
/// Laws that are one differ by no more than this share of the smallest output, or than rounding.
constexpr double sameValue = 1e-9;

/// Sets in a task, and tasks in a round. They fix the order of discovery, so they must not depend
/// on the number of threads.
constexpr size_t setsPerTask = 32;
constexpr size_t tasksPerRound = 64;

/// Sets without a region also count towards the limit, at this many to a region.
constexpr long setsPerRegion = 50;
constexpr long freeSets = 100'000;
/// Up to this many borders of the feasible set are worth an LP each.
constexpr int prunedBorders = 100;

/// A breadth-first search over the active sets, in rounds. While the threads explore the sets of
/// one round, one of them files what the round before found, in order; so nothing is locked, and
/// the tables do not depend on timing.
class Search {
public:
  Search(const LeastDistance &problem, Precision precision)
      : problem(problem), precision(precision), words(wordsPerSet(problem.rowCount)),
        sets(static_cast<int>(words)),
        planes(problem.parameters + 1,
               precision == Precision::Extended ? sameFinePlane : sameCoarsePlane, INFINITY, true),
        laws(problem.parameters + 1, sameLaw,
             sameValue * std::ranges::min(Row(problem.outputSizes).first(problem.outputs)), false) {
  }

  void addStart(std::span<const int> active) {
    std::vector<uint64_t> set(words);
    for (const int row : active)
      set[row / 64] |= uint64_t{1} << (row % 64);
    sets.addAll(set);
  }

  /// False if the limit is passed.
  bool run(long maxRegions, std::atomic<long> &progress) {
    while (explored < sets.size() || !unfiled.empty()) {
      const long before = count(solution.regions);
      runRound();
      progress += count(solution.regions) - before;
      if (count(solution.regions) > maxRegions ||
          (static_cast<long>(explored) - freeSets) / setsPerRegion > maxRegions)
        return false;
    }
    return true;
  }

  Solution takeSolution() {
    sortRegions();
    solution.planes = planes.takeRows();
    solution.laws = laws.takeRows();
    solution.visitedSets = static_cast<long>(explored);
    return std::move(solution);
  }

private:
  void runRound() {
    const size_t size = std::min(sets.size() - explored, setsPerTask * tasksPerRound);
    // A copy, since filing adds to the table.
    const std::span<const uint64_t> queued = sets.range(explored, explored + size);
    const std::vector<uint64_t> round(queued.begin(), queued.end());
    fresh.resize((size + setsPerTask - 1) / setsPerTask);
    const auto runTask = [&](int task) {
      if (task > 0)
        exploreTask(round, task - 1);
      else
        for (const Findings &findings : unfiled)
          file(findings);
    };
    if (fresh.size() > 1)
      parallelFor(count(fresh) + 1, runTask);
    else
      for (int task = 0; task <= count(fresh); ++task)
        runTask(task);
    explored += size;
    unfiled.swap(fresh);
  }

  void exploreTask(std::span<const uint64_t> round, int task) {
    // Neighbouring elements of `fresh` share cache lines, so the work is done on the stack.
    Findings findings = std::move(fresh[task]);
    findings.clear();
    Explorer explorer(problem, precision, findings);
    const size_t end = std::min(round.size() / words, (task + 1) * setsPerTask);
    for (size_t i = task * setsPerTask; i < end; ++i)
      explorer.explore(round.subspan(i * words, words), explored + i);
    fresh[task] = std::move(findings);
  }

  void file(const Findings &findings) {
    sets.addAll(findings.neighbours);
    solution.droppedSlivers += findings.slivers;
    size_t firstFacet = solution.facets.size();
    for (const Findings::Region &region : findings.regions) {
      solution.regions.push_back({firstFacet, solution.regions.size() * problem.outputs,
                                  region.facetCount, region.radius});
      found.push_back(region.set);
      firstFacet += region.facetCount;
    }
    planes.addAll(findings.facets, solution.facets);

    places.clear();
    laws.addAll(findings.laws, places);
    for (const Halfspace law : places)
      solution.regionLaws.push_back(law.plane);

    places.clear();
    planes.addAll(findings.borders, places);
    for (const Halfspace border : places) {
      isBorder.resize(std::max<size_t>(isBorder.size(), border.plane + 1));
      if (!isBorder[border.plane])
        solution.feasible.push_back(border);
      isBorder[border.plane] = true;
    }
  }

  void sortRegions() {
    struct Entry {
      int rank;
      ActiveSet set;
      Solution::Region region;
    };
    std::vector<Entry> entries;
    entries.reserve(found.size());
    for (size_t i = 0; i < found.size(); ++i) {
      Entry &entry = entries.emplace_back(Entry{0, sets[found[i]], solution.regions[i]});
      for (const uint64_t word : entry.set)
        entry.rank += std::popcount(word);
    }
    std::ranges::sort(entries, [](const Entry &a, const Entry &b) {
      return a.rank != b.rank ? a.rank < b.rank
                              : std::ranges::lexicographical_compare(a.set, b.set);
    });
    std::ranges::transform(entries, solution.regions.begin(), &Entry::region);
  }

  const LeastDistance &problem;
  Precision precision;
  size_t words;
  SetTable sets;
  size_t explored = 0;
  std::vector<Findings> fresh, unfiled;

  RowTable planes, laws;
  std::vector<Halfspace> places;
  std::vector<bool> isBorder;
  /// The set of each region.
  std::vector<size_t> found;
  Solution solution;
};

void pruneBorders(Solution &solution, const ParametricQp &qp) {
  if (solution.feasible.empty() || count(solution.feasible) > prunedBorders)
    return;
  std::vector<Halfspace> &borders = solution.feasible;
  CheckedPolytope rest(qp.parameters());
  rest.push(qp.cuts);
  const int domain = rest.mark();
  WorkBudget unlimited(INFINITY);
  for (int tried = count(borders) - 1; tried >= 0; --tried) {
    rest.restore(domain);
    for (int i = 0; i < count(borders); ++i)
      rest.push(solution.planes.row(borders[i].plane), borders[i].negated == (i == tried) ? 1 : -1,
                i == tried ? -tolerance::narrowestCrack / 4 : 0);
    if (rest.isEmpty(unlimited))
      borders.erase(borders.begin() + tried);
  }
}

} // namespace

OrFailure<Solution> solveExplicitly(const ParametricQp &qp, Precision precision, long maxRegions,
                                    std::atomic<long> &progress) {
  const OrFailure<Presolved> outcome = presolve(qp);
  if (const auto *failure = std::get_if<Failure>(&outcome))
    return *failure;
  const auto &presolved = std::get<Presolved>(outcome);
  const std::optional<LeastDistance> problem = toLeastDistance(qp, presolved);
  if (!problem)
    return Failure{Failure::Kind::IllConditioned};

  Search search(*problem, precision);
  for (int i = 0; i < presolved.interiorPoints.rows(); ++i)
    if (const auto active = activeSetAt(*problem, presolved.interiorPoints.row(i)))
      search.addStart(*active);
  if (!search.run(maxRegions, progress))
    return Failure{Failure::Kind::TooManyRegions};
  Solution solution = search.takeSolution();
  const auto holdsBall = [](const Solution::Region &region) {
    return region.radius > tolerance::feasibility;
  };
  if (std::ranges::none_of(solution.regions, holdsBall) &&
      count(solution.regions) + solution.droppedSlivers > 0)
    return Failure{Failure::Kind::NoInterior, presolved.narrowestRows};
  if (solution.regions.empty() || !solution.laws.isFinite() || !solution.planes.isFinite())
    return Failure{Failure::Kind::IllConditioned};
  solution.droppedRows = qp.rows.rows() - presolved.rows.rows();
  pruneBorders(solution, qp);
  return solution;
}

} // namespace empcc::mpqp
