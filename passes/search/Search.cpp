#include "passes/search/Search.h"

#include "math/Parallel.h"

#include <algorithm>
#include <numeric>
#include <set>

namespace empcc {
namespace {

using Link = Search::Link;

void dropRedundantFacets(const ScaledPolicy &geometry, Cube &facets) {
  const Polytope rows = geometry.cut(Polytope(0, geometry.domain.cols()), facets);
  if (facets.empty() || !isFullDimensional(intersection(rows, geometry.domain)))
    return;
  Cube kept;
  for (const int row : irredundantRows(rows, geometry.domain))
    kept.push_back(facets[row]);
  facets = std::move(kept);
}

} // namespace

Link Search::branch(const Branch &node) {
  if (node.below == node.above)
    return node.below;
  const auto [entry, isNew] = branchIndex.try_emplace(node, count(branches));
  if (isNew) {
    branchPlanes.push_back(1 + std::max(worstPlanes(node.below), worstPlanes(node.above)));
    branches.push_back(node);
  }
  return {Link::Kind::Branch, entry->second};
}

Link Search::decide(const std::vector<Cube> &condition) {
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

Link Search::scan(std::vector<int> members, std::optional<Link> next) {
  const auto choiceOf = [&](int member) { return Link{Link::Kind::Choice, pieces[member].choice}; };
  for (const int member : members)
    if (pieces[member].facets.empty())
      return choiceOf(member);
  const Link only = next ? *next : choiceOf(members.front());
  if (std::ranges::all_of(members, [&](int member) { return choiceOf(member) == only; }))
    return only;
  scans.push_back({std::move(members), next});
  return {Link::Kind::Scan, count(scans) - 1};
}

long Search::worstPlanes(Link link) const {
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

Search planScan(const ScaledPolicy &geometry, const Partition &partition, const Cube &feasible,
                long budget) {
  Search search;
  std::map<std::vector<int>, int> choiceIndex;
  const auto choiceOf = [&](const std::vector<int> &laws) {
    const auto [entry, isNew] = choiceIndex.try_emplace(laws, count(search.choices));
    if (isNew)
      search.choices.push_back(laws);
    return entry->second;
  };

  const std::set<Side> given(feasible.begin(), feasible.end());
  int affordable = 0;
  for (const Region &region : partition.regions) {
    Cube facets = region.facets;
    std::erase_if(facets, [&](Side side) { return given.contains(side); });
    budget -= count(facets) + 1;
    affordable += budget >= 0 ? 1 : 0;
    search.pieces.push_back({std::move(facets), choiceOf(region.laws)});
  }
  parallelFor(affordable, [&](int i) { dropRedundantFacets(geometry, search.pieces[i].facets); });

  std::optional<Link> next;
  if (const std::optional<Otherwise> &otherwise = partition.otherwise) {
    search.otherwise = {otherwise->condition, choiceOf({otherwise->whenTrue}),
                        choiceOf({otherwise->whenFalse})};
    next = search.decide(otherwise->condition);
  }
  std::vector<int> members(search.pieces.size());
  std::iota(members.begin(), members.end(), 0);
  search.root = search.scan(std::move(members), next);
  return search;
}

} // namespace empcc
