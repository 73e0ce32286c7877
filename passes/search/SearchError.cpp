#include "passes/search/SearchError.h"

#include "math/Parallel.h"
#include "math/Random.h"

#include <algorithm>
#include <numeric>
#include <set>

namespace empcc {
namespace {

using Link = SearchGraph::Link;

/// Follows every path of a search that a point of a polytope can take, as far as a choice or scan.
class PathFollower {
public:
  using Visit = std::function<void(Link, const Polytope &)>;

  /// Enters only the links that are `wanted`.
  PathFollower(const ScaledPolicy &geometry, const SearchGraph &search, double blur,
               std::function<bool(Link)> wanted, Visit visit)
      : geometry(geometry), search(search), blur(blur), wanted(std::move(wanted)),
        visit(std::move(visit)) {}

  /// Returns the number of linear programs solved.
  long from(Link link, const Polytope &polytope) {
    const LpResult any = geometry.maximize(Vector(polytope.cols()), polytope);
    return any.status == LpStatus::Optimal && wanted(link) ? follow(link, polytope, any.point) : 1;
  }

private:
  long follow(Link link, const Polytope &polytope, Row point) {
    if (link.kind != Link::Kind::Branch) {
      visit(link, polytope);
      return 0;
    }
    const SearchGraph::Branch &branch = search.branches[link.index];
    long programs = 0;
    for (const bool below : {true, false}) {
      const Link next = below ? branch.below : branch.above;
      const Side side{branch.plane, below};
      // A plane that is evaluated again gives the same number.
      if (!wanted(next) || std::ranges::count(taken, !side) > 0)
        continue;
      Vector inside = toVector(point);
      if (geometry.depth(side, point) < -blur) {
        ++programs;
        LpResult deepest = geometry.maximize(geometry.halfspace(side), polytope);
        if (deepest.status != LpStatus::Optimal || deepest.value < -blur)
          continue;
        inside = std::move(deepest.point);
      }
      taken.push_back(side);
      programs += follow(next, geometry.cut(polytope, {side}, blur), inside);
      taken.pop_back();
    }
    return programs;
  }

  const ScaledPolicy &geometry;
  const SearchGraph &search;
  double blur;
  std::function<bool(Link)> wanted;
  Visit visit;
  Cube taken;
};

/// Keeps the worst error of each control over the parts of a search that it is shown.
class ErrorMeter {
public:
  ErrorMeter(const ScaledPolicy &geometry, const SearchGraph &search,
             const std::vector<Interval> &bounds, double crackWidth, double blur)
      : worst(bounds.size()), geometry(geometry), search(search), bounds(bounds),
        crackWidth(crackWidth), blur(blur) {}

  /// Over the points of the piece, whatever they are given. A scan has the piece itself,
  /// and prefers another only if that seems to be violated less.
  void measureWithin(const SearchGraph::Piece &piece) {
    const Link own{Link::Kind::Choice, piece.choice};
    const std::vector<int> &laws = search.choices[piece.choice];
    const Polytope polytope = geometry.cut(geometry.domain, piece.facets);
    std::set<int> rivals;
    const auto visit = [&](Link link, const Polytope &reached) {
      if (link.kind == Link::Kind::Choice)
        return compare(link.index, laws, reached);
      const std::vector<int> &members = search.scans[link.index].members;
      rivals.insert(members.begin(), members.end());
    };
    const auto isWrong = [&](Link link) { return link != own; };
    programs += PathFollower(geometry, search, blur, isWrong, visit).from(search.root, polytope);
    for (const int rival : rivals) {
      const SearchGraph::Piece &other = search.pieces[rival];
      compare(other.choice, laws, geometry.cut(polytope, other.facets, 2 * blur));
    }
  }

  /// Over the points of a region that is in no scan. They get any piece that is within a crack's
  /// width, or the `otherwise`.
  void measureWithin(const Region &sliver) {
    const auto any = [](Link) { return true; };
    std::function<void(Link, const Polytope &)> visit = [&](Link link, const Polytope &reached) {
      if (link.kind == Link::Kind::Choice)
        return compare(link.index, sliver.laws, reached);
      const SearchGraph::Scan &scan = search.scans[link.index];
      for (const int member : scan.members) {
        const SearchGraph::Piece &other = search.pieces[member];
        compare(other.choice, sliver.laws,
                geometry.cut(reached, other.facets, crackWidth + 2 * blur));
      }
      if (scan.otherwise)
        programs += PathFollower(geometry, search, blur, any, visit).from(*scan.otherwise, reached);
    };
    programs += PathFollower(geometry, search, blur, any, visit)
                    .from(search.root, geometry.cut(geometry.domain, sliver.facets));
  }

  /// Over the points that belong to `otherwise` but get the law of a piece from `link` on.
  void measureOutside(Link link, const Polytope &polytope) {
    if (link.kind == Link::Kind::Choice)
      return compareWithOtherwise(link.index, polytope);
    if (link.kind == Link::Kind::Scan) {
      for (const int member : search.scans[link.index].members) {
        const SearchGraph::Piece &piece = search.pieces[member];
        compareWithOtherwise(piece.choice, geometry.cut(polytope, piece.facets, reach()));
      }
      return;
    }
    const auto &[plane, below, above] = search.branches[link.index];
    measureOutside(below, geometry.cut(polytope, {{plane, true}}, blur));
    measureOutside(above, geometry.cut(polytope, {{plane, false}}, blur));
  }

  Vector worst;
  long programs = 0;

private:
  /// How far outside a piece a scan can take it.
  double reach() const { return 2 * blur + (search.otherwise ? crackWidth : 0); }

  Row law(int choice, int control) const {
    return geometry.laws.row(search.choices[choice][control]);
  }

  /// Where `higher` exceeds `lower` most, among the points where clipping does not hide it.
  LpResult greatestExcess(Row higher, Row lower, Interval range, Polytope polytope) {
    const auto require = [&](Row affine, double sign, double bound) {
      Vector row = scaled(affine, sign);
      row.back() -= sign * bound;
      if (std::isfinite(bound) && !isConstantLaw(row))
        polytope.appendRow(row);
    };
    require(higher, 1, range.lower);
    require(lower, -1, range.upper);
    ++programs;
    return geometry.maximize(difference(higher, lower), std::move(polytope));
  }

  void compare(int given, const std::vector<int> &right, const Polytope &polytope) {
    if (search.choices[given] == right)
      return;
    ++programs;
    if (geometry.maximize(Vector(polytope.cols()), polytope).status != LpStatus::Optimal)
      return;
    for (int k = 0; k < count(bounds); ++k) {
      if (search.choices[given][k] == right[k])
        continue;
      const Row a = law(given, k), b = geometry.laws.row(right[k]);
      worst[k] = std::max({worst[k], greatestExcess(a, b, bounds[k], polytope).value,
                           greatestExcess(b, a, bounds[k], polytope).value});
    }
  }

  /// Whether no piece holds at `point` and `otherwise` gives `choice`.
  bool belongsTo(int choice, Row point) const {
    const auto within = [&](const Cube &cube, double slack) {
      return std::ranges::all_of(cube,
                                 [&](Side side) { return geometry.depth(side, point) >= -slack; });
    };
    const bool met = std::ranges::any_of(search.otherwise->condition,
                                         [&](const Cube &cube) { return within(cube, 0); });
    return choice == (met ? search.otherwise->whenTrue : search.otherwise->whenFalse) &&
           std::ranges::none_of(search.pieces, [&](const SearchGraph::Piece &piece) {
             return within(piece.facets, tolerance::samePlane);
           });
  }

  void compareWithOtherwise(int given, const Polytope &polytope) {
    for (const int right : {search.otherwise->whenTrue, search.otherwise->whenFalse}) {
      if (right == given)
        continue;
      const Row a = law(given, 0), b = law(right, 0);
      for (const LpResult &excess :
           {greatestExcess(a, b, bounds[0], polytope), greatestExcess(b, a, bounds[0], polytope)})
        if (excess.value > worst[0] && belongsTo(right, excess.point))
          worst[0] = excess.value;
    }
  }

  const ScaledPolicy &geometry;
  const SearchGraph &search;
  const std::vector<Interval> &bounds;
  double crackWidth, blur;
};

} // namespace

SearchError boundSearchError(const ScaledPolicy &geometry, const SearchGraph &search,
                             std::span<const Region> slivers, const std::vector<Interval> &bounds,
                             double crackWidth, double blur, long budget) {
  // Shuffled, so that a budget that runs out leaves a fair sample.
  std::vector<int> order(search.pieces.size() + slivers.size());
  std::iota(order.begin(), order.end(), 0);
  Random random(1);
  for (int i = count(order); i > 1; --i)
    std::swap(order[i - 1], order[random.below(i)]);

  constexpr int batch = 8;
  ErrorMeter outside(geometry, search, bounds, crackWidth, blur);
  if (search.otherwise)
    outside.measureOutside(search.root, geometry.domain);
  SearchError error{outside.worst};
  for (int first = 0; first < count(order); first += batch) {
    if (budget <= 0) {
      error.proven = false;
      break;
    }
    std::vector<ErrorMeter> meters(std::min(batch, count(order) - first),
                                   ErrorMeter(geometry, search, bounds, crackWidth, blur));
    parallelFor(count(meters), [&](int i) {
      if (const int piece = order[first + i]; piece < count(search.pieces))
        meters[i].measureWithin(search.pieces[piece]);
      else
        meters[i].measureWithin(slivers[piece - count(search.pieces)]);
    });
    for (const ErrorMeter &meter : meters) {
      budget -= meter.programs;
      for (int k = 0; k < count(bounds); ++k)
        error.worst[k] = std::min(std::max(error.worst[k], meter.worst[k]), bounds[k].width());
    }
  }
  return error;
}

} // namespace empcc
