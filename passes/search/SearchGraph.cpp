#include "passes/search/SearchGraph.h"

#include "math/Parallel.h"

#include <algorithm>
#include <numeric>
#include <set>

namespace empcc {
namespace {

using Link = SearchGraph::Link;

/// A facet is needed if the others leave a point `slack` beyond it. Two facets may each imply the
/// other, so those that are not needed in that sense are then tried against those that are kept.
void dropRedundantFacets(const ScaledPolicy &geometry, Cube &facets, double slack) {
  CheckedPolytope rest = domainCutBy(geometry, {}, 0);
  const int domain = rest.mark();
  WorkBudget unlimited(INFINITY);
  const auto cutsOff = [&](Side facet, const Cube &others) {
    rest.restore(domain);
    for (const Side side : others)
      if (side != facet)
        pushSide(rest, geometry, side);
    pushSide(rest, geometry, !facet, -slack);
    return !rest.isEmpty(unlimited);
  };
  Cube kept, doubtful;
  for (const Side facet : facets)
    (cutsOff(facet, facets) ? kept : doubtful).push_back(facet);
  for (const Side facet : doubtful)
    if (cutsOff(facet, kept))
      kept.push_back(facet);
  facets = std::move(kept);
}

template <typename Stack>
Stack cutBy(const ScaledPolicy &geometry, const Cube &sides, double growth) {
  Stack stack(geometry.dimension());
  for (int i = 2 * geometry.dimension(); i < geometry.domain.rows(); ++i)
    stack.push(geometry.domain.row(i), 1, growth);
  for (const Side side : sides)
    pushSide(stack, geometry, side, growth);
  return stack;
}

} // namespace

CheckedPolytope domainCutBy(const ScaledPolicy &geometry, const Cube &sides, double growth) {
  return cutBy<CheckedPolytope>(geometry, sides, growth);
}

BoxProgram programCutBy(const ScaledPolicy &geometry, const Cube &sides, double growth) {
  return cutBy<BoxProgram>(geometry, sides, growth);
}

SearchGraph SearchGraph::withoutLinks() const {
  SearchGraph search;
  search.pieces = pieces;
  search.choices = choices;
  search.otherwise = otherwise;
  return search;
}

Link SearchGraph::branch(const Branch &node) {
  if (node.below == node.above)
    return node.below;
  const auto [entry, isNew] = branchIndex.try_emplace(node, count(branches));
  if (isNew) {
    branchPlanes.push_back(1 + std::max(worstPlanes(node.below), worstPlanes(node.above)));
    branches.push_back(node);
  }
  return {Link::Kind::Branch, entry->second};
}

Link SearchGraph::decide(const std::vector<Cube> &condition) {
  Link failed{Link::Kind::Choice, otherwise->whenFalse};
  for (const Cube &cube : condition) {
    Link met{Link::Kind::Choice, otherwise->whenTrue};
    for (const Side side : cube)
      met =
          branch(side.negated ? Branch{side.plane, met, failed} : Branch{side.plane, failed, met});
    failed = met;
  }
  return failed;
}

Link SearchGraph::scan(std::vector<int> members, std::optional<Link> next) {
  const auto choiceOf = [&](int member) { return Link{Link::Kind::Choice, pieces[member].choice}; };
  for (const int member : members)
    if (pieces[member].facets.empty())
      return choiceOf(member);
  const Link only = next ? *next : choiceOf(members.front());
  if (std::ranges::all_of(members, [&](int member) { return choiceOf(member) == only; }))
    return only;
  return addScan({std::move(members), next});
}

Link SearchGraph::addScan(Scan node) {
  scans.push_back(std::move(node));
  return {Link::Kind::Scan, count(scans) - 1};
}

long SearchGraph::worstPlanes(Link link) const {
  if (link.kind == Link::Kind::Choice)
    return 0;
  if (link.kind == Link::Kind::Branch)
    return branchPlanes[link.index];
  const Scan &node = scans[link.index];
  long planes = node.otherwise ? worstPlanes(*node.otherwise) : 0;
  for (const int member : node.members)
    planes += count(pieces[member].facets);
  return planes;
}

SearchGraph planScan(const ScaledPolicy &geometry, const Partition &partition, const Cube &given,
                     double slack, long budget) {
  SearchGraph search;
  std::map<std::vector<int>, int> choiceIndex;
  const auto choiceOf = [&](const std::vector<int> &laws) {
    const auto [entry, isNew] = choiceIndex.try_emplace(laws, count(search.choices));
    if (isNew)
      search.choices.push_back(laws);
    return entry->second;
  };

  const std::set<Side> known(given.begin(), given.end());
  int affordable = 0;
  for (const Region &region : partition.regions) {
    Cube facets = region.facets;
    std::erase_if(facets, [&](Side side) { return known.contains(side); });
    budget -= count(facets) + 1;
    affordable += budget >= 0 ? 1 : 0;
    search.pieces.push_back({std::move(facets), choiceOf(region.laws)});
  }
  parallelFor(affordable,
              [&](int i) { dropRedundantFacets(geometry, search.pieces[i].facets, slack); });

  std::optional<Link> next;
  if (const std::optional<Otherwise> &otherwise = partition.otherwise) {
    search.otherwise = {otherwise->condition, choiceOf({otherwise->whenTrue}),
                        choiceOf({otherwise->whenFalse})};
    next = search.decide(otherwise->condition);
  }
  std::vector<int> members(search.pieces.size());
  std::iota(members.begin(), members.end(), 0);
  search.root = members.empty() && next ? *next : search.scan(std::move(members), next);
  return search;
}

} // namespace empcc
