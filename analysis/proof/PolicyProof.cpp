#include "analysis/proof/PolicyProof.h"

#include <set>

namespace empcc {
namespace {

using Part = Flaw::Part;

/// A lattice is continuous, so a law may be as far from its place as the reference's.
constexpr double latticeShift = 0.2 * tolerance::nearness;

/// The sides of a condition are moved out by this, or points on them would belong nowhere.
constexpr double onPlane = 1e-14;

/// The rows that a part of a policy names, end to end: what it means, however they are numbered.
class Content {
public:
  explicit Content(const Policy &policy) : policy(policy) {}

  Content &add(const Cube &cube) {
    numbers.push_back(count(cube));
    std::vector<std::pair<uint64_t, Side>> sorted;
    for (const Side side : cube)
      sorted.emplace_back(hashOfRow(policy.planes.row(side.plane), side.negated ? -1 : 1), side);
    std::ranges::sort(sorted);
    for (const auto &[hash, side] : sorted)
      for (const double entry : policy.planes.row(side.plane))
        numbers.push_back(side.negated ? -entry : entry);
    return *this;
  }
  Content &addLaw(int law) {
    numbers.insert(numbers.end(), policy.laws.row(law).begin(), policy.laws.row(law).end());
    return *this;
  }
  /// With the laws at some positions only.
  Content &add(const Region &region, std::span<const int> positions) {
    for (const int position : positions)
      addLaw(region.laws[position]);
    return add(region.facets);
  }
  Content &add(const std::optional<Otherwise> &otherwise) {
    if (otherwise)
      for (addLaw(otherwise->whenTrue).addLaw(otherwise->whenFalse);
           const Cube &cube : otherwise->condition)
        add(cube);
    return *this;
  }
  Content &addLattice(const Rule &rule) {
    if (!rule.lattice)
      return *this;
    numbers = {1.0 * rule.lattice->dual, 1.0 * rule.clipLower, 1.0 * rule.clipUpper};
    for (const std::vector<int> &term : rule.lattice->terms)
      for (numbers.push_back(count(term)); const int law : term)
        addLaw(law);
    return *this;
  }

  bool operator==(const Content &other) const { return numbers == other.numbers; }
  uint64_t hash() const { return hashOfRow(numbers); }

private:
  const Policy &policy;
  Vector numbers;
};

class PolicyProver {
public:
  PolicyProver(const Reference &reference, const Policy &policy, const Policy &known)
      : reference(reference), policy(policy), known(known) {
    if (!(Content(policy).add(policy.feasible) == Content(known).add(known.feasible)))
      claims.push_back({Part::Walls});
    for (int rule = 0; rule < count(policy.rules); ++rule)
      addClaims(rule);
    if (claims.empty())
      return;
    geometry.emplace(reference.problem.domain, policy);
    for (const Rule &rule : policy.rules)
      finders.emplace_back(*geometry, rule.partition ? std::span(rule.partition->regions)
                                                     : std::span<const Region>());
  }

  /// Every claim gets an equal share of half the steps. Those that need more share the rest.
  std::vector<Flaw> run(double steps) && {
    std::vector<Flaw> flaws;
    for (int round = 0; round < 3 && !claims.empty(); ++round) {
      Vector spent(claims.size());
      shareBudget(round < 2 ? steps / 2 : steps, Vector(claims.size(), 1),
                  [&](int i, WorkBudget &budget) {
                    if (budget.left() > 0)
                      claims[i].verdict = prove(claims[i], budget);
                    else
                      claims[i].verdict.kind = Verdict::Kind::OutOfWork;
                    spent[i] = budget.spent();
                  });
      for (const double share : spent)
        steps -= share;
      std::erase_if(claims, [&](const Flaw &claim) {
        if (claim.verdict.kind == Verdict::Kind::Refuted)
          flaws.push_back(claim);
        return claim.verdict.kind != Verdict::Kind::OutOfWork;
      });
    }
    flaws.insert(flaws.end(), claims.begin(), claims.end());
    return flaws;
  }

private:
  void addClaims(int index) {
    const Rule &rule = policy.rules[index];
    const int first = rule.controls.front();
    const Rule &old = *std::ranges::find_if(
        known.rules, [&](const Rule &other) { return std::ranges::count(other.controls, first); });
    const auto claimEverywhere = [&](Part part) {
      for (int region = 0; region < count(reference.regionsOf(first)); ++region)
        claims.push_back({part, index, region});
    };
    if (rule.lattice && !(Content(policy).addLattice(rule) == Content(known).addLattice(old)))
      claimEverywhere(Part::Lattice);
    if (rule.partition && claimNewRegions(index, old))
      claimEverywhere(Part::Coverage);
  }

  /// Returns whether the partition may cover less than the old one, or end otherwise.
  bool claimNewRegions(int index, const Rule &old) {
    const Rule &rule = policy.rules[index];
    std::vector<int> own, theirs;
    for (const int control : rule.controls) {
      own.push_back(count(own));
      theirs.push_back(
          static_cast<int>(std::ranges::find(old.controls, control) - old.controls.begin()));
    }
    const bool comparable = old.partition && std::ranges::max(theirs) < count(old.controls) &&
                            policy.crackWidth == known.crackWidth;
    const auto oldContent = [&](int i) {
      return Content(known).add(old.partition->regions[i], theirs);
    };
    std::vector<std::pair<uint64_t, int>> olds;
    for (int i = 0; comparable && i < count(old.partition->regions); ++i)
      olds.emplace_back(oldContent(i).hash(), i);
    std::ranges::sort(olds);

    std::vector<bool> kept(olds.size());
    for (int i = 0; i < count(rule.partition->regions); ++i) {
      const Content content = Content(policy).add(rule.partition->regions[i], own);
      bool isNew = true;
      for (const auto &[hash, other] : withHash(olds, content.hash()))
        if (oldContent(other) == content)
          isNew = false, kept[other] = true;
      if (isNew)
        claims.push_back({Part::Region, index, i});
    }
    return !comparable || std::ranges::count(kept, false) > 0 ||
           !(Content(policy).add(rule.partition->otherwise) ==
             Content(known).add(old.partition->otherwise));
  }

  Verdict prove(const Flaw &claim, WorkBudget &budget) const {
    const Rule &rule = policy.rules[claim.rule];
    switch (claim.part) {
    case Part::Walls:
      if (Verdict verdict = impliesAll(reference.geometry.feasible, geometry->feasible, budget);
          !verdict.proved())
        return verdict;
      return impliesAll(geometry->feasible, reference.geometry.feasible, budget);
    case Part::Region: {
      const Region &region = rule.partition->regions[claim.region];
      return reference.agreesOn(geometry->polytope(region.facets, policy.crackWidth), rule.controls,
                                geometry->laws.selectRows(region.laws), policy.errorBounds, budget);
    }
    case Part::Coverage:
      return proveCovered(claim.rule, claim.region, budget);
    case Part::Lattice:
      break;
    }
    return proveLattice(rule, claim.region, budget);
  }

  /// To within a crack's width.
  Verdict impliesAll(const Polytope &given, const Polytope &walls, WorkBudget &budget) const {
    std::set<Vector> same;
    for (int i = 0; i < given.rows(); ++i)
      same.insert(toVector(given.row(i)));
    CheckedPolytope piece = reference.geometry.wholeDomain();
    const int start = piece.mark();
    for (int i = 0; i < walls.rows(); ++i) {
      if (same.contains(toVector(walls.row(i))))
        continue;
      piece.restore(start);
      piece.push(walls.row(i), -1, -policy.crackWidth);
      if (Verdict verdict = provesInfeasible(piece, given, budget); !verdict.proved())
        return verdict;
    }
    return {};
  }

  CheckedPolytope pieceOf(int control, int region, double slack) const {
    CheckedPolytope piece = reference.geometry.wholeDomain();
    piece.push(reference.geometry.polytope(reference.regionsOf(control)[region].facets, slack));
    return piece;
  }

  Verdict proveCovered(int index, int region, WorkBudget &budget) const {
    const Rule &rule = policy.rules[index];
    const Partition &partition = *rule.partition;
    CheckedPolytope piece = pieceOf(rule.controls.front(), region, policy.crackWidth / 2);
    const std::function withCracks = [&](int own) -> std::optional<Polytope> {
      Polytope rows = geometry->polytope(partition.regions[own].facets, policy.crackWidth);
      budget.spend(500 + 4 * rows.rows() * rows.cols());
      return surrounds(rows, piece.centre()) ? std::optional(std::move(rows)) : std::nullopt;
    };
    const auto byOtherwise = [&](bool anyRegion) -> std::optional<Polytope> {
      if (!partition.otherwise)
        return std::nullopt;
      for (const auto &[law, sides] : choicesAt(*partition.otherwise, piece.centre())) {
        const Matrix laws = Matrix::fromRow(geometry->laws.row(law));
        if (auto rows = anyRegion ? reference.whereAgreeing(piece, rule.controls, laws,
                                                            policy.errorBounds, budget)
                                  : reference.whereAgreeing(piece.centre(), region, rule.controls,
                                                            laws, policy.errorBounds, budget))
          return geometry->cut(std::move(*rows), sides, onPlane);
      }
      return std::nullopt;
    };
    const auto vouch = [&](const CheckedPolytope &) {
      std::optional<Polytope> rows = byOtherwise(false);
      if (!rows)
        rows = finders[index].ask(piece, policy.crackWidth, withCracks, budget);
      return rows ? rows : byOtherwise(true);
    };
    return sweep(piece, reference.geometry.feasible, vouch, budget);
  }

  /// The law of an `otherwise` at a point, and sides within which it stays so. On a plane of the
  /// condition there may be two.
  std::vector<std::pair<int, Cube>> choicesAt(const Otherwise &otherwise, Row point) const {
    std::vector<std::pair<int, Cube>> choices;
    Cube failing;
    for (const Cube &cube : otherwise.condition) {
      const auto worst = std::ranges::min_element(
          cube, {}, [&](Side side) { return geometry->depth(side, point); });
      const double depth = worst == cube.end() ? 1 : geometry->depth(*worst, point);
      if (depth > -onPlane / 2)
        choices.emplace_back(otherwise.whenTrue, cube);
      if (depth < onPlane / 2)
        failing.push_back(!*worst);
    }
    if (failing.size() == otherwise.condition.size())
      choices.emplace_back(otherwise.whenFalse, std::move(failing));
    return choices;
  }

  /// A min of maxes is a max of mins upside down.
  Verdict proveLattice(const Rule &rule, int region, WorkBudget &budget) const {
    const int control = rule.controls.front();
    const Lattice &lattice = *rule.lattice;
    const double sign = lattice.dual ? -1 : 1;
    const Row own = reference.lawOf(control, region);
    // Where `law` is above the region's by more than `times` its allowance.
    const auto above = [&](Row law, double times) {
      Vector row = scaled(difference(law, own), sign);
      row.back() -= times * (reference.allowance(control, region, law, policy.errorBounds) +
                             latticeShift * norm(linearPart(law)));
      budget.spend(100 + 10 * count(row));
      return row;
    };
    const auto termAbove = [&](const std::vector<int> &term, double times) {
      Polytope rows(0, count(own));
      for (const int law : term)
        rows.appendRow(above(geometry->laws.row(law), times));
      return rows;
    };
    // The bounds as laws, if the rule clips at them.
    std::optional<Vector> floor, ceiling;
    if (rule.clipLower)
      floor.emplace(own.size()).back() = reference.problem.controls[control].bounds.lower;
    if (rule.clipUpper)
      ceiling.emplace(own.size()).back() = reference.problem.controls[control].bounds.upper;
    if (lattice.dual)
      std::swap(floor, ceiling);

    CheckedPolytope piece = pieceOf(control, region, 0);
    const Polytope &walls = reference.geometry.feasible;
    const auto reaching = [&](const CheckedPolytope &rest) -> std::optional<Polytope> {
      std::optional<Polytope> best;
      double highest = -INFINITY;
      for (const std::vector<int> &term : lattice.terms) {
        double least = INFINITY;
        for (const int law : term)
          least = std::min(least, sign * affineAt(geometry->laws.row(law), rest.centre()));
        budget.spend(count(term) * count(own));
        if (least > highest)
          if (Polytope rows = termAbove(term, -1); surrounds(rows, rest.centre()))
            best = std::move(rows), highest = least;
      }
      if (floor && (!best || highest < sign * floor->back()))
        if (const Polytope rows = Matrix::fromRow(above(*floor, -1));
            surrounds(rows, rest.centre()))
          return rows;
      return best;
    };
    if (Verdict verdict = sweep(piece, walls, reaching, budget); !verdict.proved())
      return verdict;

    if (ceiling)
      piece.push(above(*ceiling, 1));
    if (piece.isEmpty(budget))
      return {};
    const int start = piece.mark();
    for (const std::vector<int> &term : lattice.terms) {
      piece.restore(start);
      piece.push(termAbove(term, 1));
      if (Verdict verdict = provesInfeasible(piece, walls, budget); !verdict.proved())
        return verdict;
    }
    return {};
  }

  const Reference &reference;
  const Policy &policy, &known;
  std::vector<Flaw> claims;
  /// Made only if there is something to prove.
  std::optional<ScaledPolicy> geometry;
  std::deque<RegionFinder> finders;
};

} // namespace

std::vector<Flaw> findFlaws(const Reference &reference, const Policy &policy, const Policy &known,
                            double steps) {
  return PolicyProver(reference, policy, known).run(steps);
}

} // namespace empcc
