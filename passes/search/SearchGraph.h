#pragma once

#include "analysis/ScaledPolicy.h"
#include "math/BoxProgram.h"
#include "math/CheckedPolytope.h"

#include <map>

namespace empcc {

/// How to find the laws of a partition at a point: an acyclic graph of branches and scans, whose
/// sinks are choices of laws. A full search tree has only branches, a plain scan is one node, and
/// a tree that was cut short ends in scans.
///
/// Every point reaches a choice, however its arithmetic is rounded, so there are no cracks.
struct SearchGraph {
  struct Link {
    enum class Kind { Choice, Branch, Scan };
    Kind kind = Kind::Choice;
    /// Into the list of that kind.
    int index = 0;
    auto operator<=>(const Link &) const = default;
  };
  struct Branch {
    int plane = 0;
    Link below, above;
    auto operator<=>(const Branch &) const = default;
  };
  /// Takes the first member that holds, or else the one that is violated least. If even that one
  /// is a crack's width away and there is an `otherwise`, goes on there.
  struct Scan {
    /// Into `pieces`. Slivers with steep laws come last.
    std::vector<int> members;
    std::optional<Link> otherwise;
  };
  /// A region, less the facets that it does not need.
  struct Piece {
    Cube facets;
    int choice = 0;
  };

  Link root;
  /// Each comes after the branches that it leads to.
  std::vector<Branch> branches;
  std::vector<Scan> scans;
  std::vector<Piece> pieces;
  /// For each control of the rule, a row of `Policy::laws`.
  std::vector<std::vector<int>> choices;
  /// The partition's `otherwise`, with choices in place of laws.
  std::optional<Otherwise> otherwise;

  /// The same pieces, choices and `otherwise`, for another way through them.
  SearchGraph withoutLinks() const;
  /// The link to a branch, or to where both its sides lead.
  Link branch(const Branch &node);
  /// The link to branches that choose between the laws of `otherwise` by `condition`.
  Link decide(const std::vector<Cube> &condition);
  /// The link to a scan of `members`, or to its choice if it can make only one.
  Link scan(std::vector<int> members, std::optional<Link> next);
  Link addScan(Scan node);

  /// The most planes that are evaluated from `link` on.
  long worstPlanes(Link link) const;

private:
  std::map<Branch, int> branchIndex;
  std::vector<long> branchPlanes;
};

/// One scan of all regions, for points where the sides that are `given` hold. Spends up to `budget`
/// linear programs on dropping facets that cut off less than `slack`.
SearchGraph planScan(const ScaledPolicy &geometry, const Partition &partition, const Cube &given,
                     double slack, long budget);

/// The part of the domain where the sides hold, each moved outwards by `growth`.
CheckedPolytope domainCutBy(const ScaledPolicy &geometry, const Cube &sides, double growth);
/// The same for quick questions.
BoxProgram programCutBy(const ScaledPolicy &geometry, const Cube &sides, double growth);

/// Adds one more such side to either.
template <typename Stack>
void pushSide(Stack &stack, const ScaledPolicy &geometry, Side side, double growth = 0) {
  stack.push(geometry.planes.row(side.plane), side.negated ? -1 : 1, growth);
}

} // namespace empcc
