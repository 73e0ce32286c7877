#include "passes/circuit/SelectLogic.h"

#include <algorithm>
#include <bit>
#include <set>

namespace empcc {
namespace {

/// In LPs, for each control.
constexpr double treeBudget = 100'000, codeBudget = 5'000, coverBudget = 100'000;
/// Rounds of forbidding the faults found, before every doubtful pattern is forbidden at once.
constexpr int repairRounds = 8;
constexpr int noLaw = -1;

/// Gives each unused code the law of a neighbour, so that the codes of a law form a cube.
void fillUnused(std::span<int> table) {
  const auto isUnused = [](std::span<int> part) {
    return std::ranges::count(part, noLaw) == count(part);
  };
  if (table.size() == 1)
    return;
  std::span<int> used = table.first(table.size() / 2), other = table.last(table.size() / 2);
  if (isUnused(used))
    std::swap(used, other);
  fillUnused(used);
  if (isUnused(other))
    std::ranges::copy(used, other.begin());
  else
    fillUnused(other);
}

std::vector<int> distinctLaws(const std::vector<Case> &cases) {
  std::vector<int> laws;
  for (const Case &item : cases)
    if (std::ranges::count(laws, item.law) == 0)
      laws.push_back(item.law);
  return laws;
}

/// Codes and the covers of their bits.
struct Encoding {
  std::vector<int> table;
  std::vector<Cover> covers;
  int literals = 0;
};

class Encoder {
public:
  Encoder(const Specification &spec, PlaneSpace &space, std::vector<Case> leaves, int control)
      : space(space), leaves(std::move(leaves)),
        laws((1 / spec.controls[control].width()) *
             spec.problem.domain.toScaled(spec.policy.laws)) {
    double steepest = 0;
    for (const int law : distinctLaws(this->leaves))
      steepest = std::max(steepest, norm(linearPart(laws.row(law))));
    play = std::min(1.5 * allowance::total / steepest, 0.01);
    rounding = std::min(allowance::plane / steepest, play);
  }

  Selection run(double effort) {
    allow(coverBudget * effort);
    const std::vector<int> slots = bestSlots(space.work() + static_cast<long>(codeBudget * effort));
    Encoding encoding = encode(slots);
    bool isRough = isSpent();
    for (int round = 1; !trustsNoPattern; ++round) {
      allow(coverBudget * effort);
      if (findFaults(encoding) == 0 && !isSpent())
        break;
      trustsNoPattern = round == repairRounds || isSpent();
      allow(coverBudget * effort);
      covers.clear();
      encoding = encode(slots);
      isRough = isSpent();
    }
    Selection selection{encoding.table, {}, isRough};
    for (const Cover &cover : encoding.covers)
      selection.bits.push_back(factor(cover));
    return selection;
  }

private:
  /// As a share of the control's range: by this much a law may be wrong next to a misplaced plane.
  static constexpr double harmless = 2 * allowance::plane;

  void allow(double steps) { limit = space.work() + static_cast<long>(steps); }
  bool isSpent() const { return space.work() > limit; }
  bool nearlyOccurs(const Product &product) { return space.radius(product) > -play; }

  bool matters(const Product &product) {
    if (isSpent() || space.radius(product) > tolerance::samePlane)
      return true;
    const auto meetsFault = [&](const Product &fault) {
      return !contradict(product, fault) && nearlyOccurs(conjunction(product, fault));
    };
    return nearlyOccurs(product) && (trustsNoPattern || std::ranges::any_of(faults, meetsFault));
  }

  const Cover &coverOf(const std::set<int> &onLaws, const std::set<int> &offLaws) {
    const auto [entry, isNew] = covers.try_emplace({onLaws, offLaws});
    if (isNew) {
      Cover on, off;
      for (const Case &leaf : leaves)
        if (onLaws.contains(leaf.law) || offLaws.contains(leaf.law))
          (onLaws.contains(leaf.law) ? on : off).push_back(leaf.condition);
      entry->second = minimizeCover(on, off, [&](const Product &p) { return matters(p); });
    }
    return entry->second;
  }

  /// Each bit takes the simpler of its two polarities, which only reorders the inputs.
  Encoding encode(std::vector<int> table) {
    fillUnused(table);
    Encoding encoding{std::move(table)};
    std::vector<int> &codes = encoding.table;
    for (int bit = 1; bit < count(codes); bit *= 2) {
      std::set<int> high, low;
      for (int code = 0; code < count(codes); ++code)
        if (codes[code] != codes[code ^ bit])
          (code & bit ? high : low).insert(codes[code]);
      const Cover &direct = coverOf(high, low), &inverse = coverOf(low, high);
      const int directSize = count(factor(direct).literals());
      const int inverseSize = count(factor(inverse).literals());
      encoding.covers.push_back(inverseSize < directSize ? inverse : direct);
      encoding.literals += std::min(directSize, inverseSize);
      for (int code = 0; code < count(codes); ++code)
        if (inverseSize < directSize && (code & bit))
          std::swap(codes[code], codes[code ^ bit]);
    }
    return encoding;
  }

  /// Starts from the order of the tree, where neighbours are close, and swaps codes while it helps.
  std::vector<int> bestSlots(long until) {
    std::vector<int> slots = distinctLaws(leaves);
    slots.resize(std::bit_ceil(slots.size()), noLaw);
    int least = encode(slots).literals, trials = 0;
    constexpr int mostTrials = 200;
    for (bool improved = true; improved;) {
      improved = false;
      for (int a = 0; a < count(slots); ++a)
        for (int b = a + 1; b < count(slots) && space.work() < until && trials < mostTrials; ++b) {
          std::swap(slots[a], slots[b]);
          ++trials;
          if (const int literals = encode(slots).literals; literals < least) {
            least = literals;
            improved = true;
          } else {
            std::swap(slots[a], slots[b]);
          }
        }
    }
    return slots;
  }

  /// Adds to `faults` the patterns that nearly occur and select a law that is far from right.
  int findFaults(const Encoding &encoding) {
    const int known = count(faults);
    for (const Case &leaf : leaves)
      explore(encoding, leaf.condition, leaf.law);
    return count(faults) - known;
  }

  void explore(const Encoding &encoding, const Product &pattern, int rightLaw) {
    int code = 0, openBits = 0, question = 0;
    for (int bit = 0; bit < count(encoding.covers); ++bit) {
      const Cover &cover = encoding.covers[bit];
      const auto holds = [&](const Product &p) { return std::ranges::includes(pattern, p); };
      const auto mayHold = [&](const Product &p) { return !contradict(pattern, p); };
      if (std::ranges::any_of(cover, holds)) {
        code |= 1 << bit;
      } else if (const auto open = std::ranges::find_if(cover, mayHold); open != cover.end()) {
        openBits |= 1 << bit;
        question = *std::ranges::find_if(
            *open, [&](int literal) { return !std::ranges::binary_search(pattern, literal); });
      }
    }
    std::set<int> wrongLaws;
    for (int other = 0; other < count(encoding.table); ++other)
      if ((other & ~openBits) == code && encoding.table[other] != rightLaw)
        wrongLaws.insert(encoding.table[other]);
    if (wrongLaws.empty() || isSpent() || !nearlyOccurs(pattern))
      return;
    if (openBits != 0) {
      explore(encoding, conjunction(pattern, {question}), rightLaw);
      explore(encoding, conjunction(pattern, {question ^ 1}), rightLaw);
    } else if (isHarmful(pattern, rightLaw, *wrongLaws.begin())) {
      faults.push_back(pattern);
    }
  }

  /// Between planes that are nearly parallel, a pattern may appear where it is harmless, and yet
  /// reach far from there as they move on by as much as rounding moves them.
  bool isHarmful(const Product &pattern, int a, int b) {
    constexpr double ordinarySpread = 8;
    return largestGap(pattern, a, b, tolerance::regionRadius) > harmless ||
           largestGap(pattern, a, b, rounding) > ordinarySpread * allowance::plane;
  }

  /// Between two laws where the pattern holds, once its planes have moved `further` past where it
  /// first appears.
  double largestGap(const Product &pattern, int a, int b, double further) {
    Polytope place = space.polytopeOf(pattern);
    for (int row = 0; row < place.rows(); ++row)
      place.row(row).back() += std::max(0.0, -space.radius(pattern)) + further;
    const Interval gap = rangeOver(difference(laws.row(a), laws.row(b)), place);
    return std::max(-gap.lower, gap.upper);
  }

  PlaneSpace &space;
  std::vector<Case> leaves;
  /// Over the scaled parameters, in shares of the control's range.
  Matrix laws;
  /// How far a plane may be misplaced: in all, and by rounding alone.
  double play = 0, rounding = 0;
  long limit = 0;
  Cover faults;
  bool trustsNoPattern = false;
  std::map<std::pair<std::set<int>, std::set<int>>, Cover> covers;
};

/// One product for each region, as it stands. The default has code 0.
Selection plainSelection(const std::vector<Case> &cases, int regions) {
  using Kind = Factored::Kind;
  Selection selection{distinctLaws({cases.rbegin(), cases.rend()}), {}, true, true};
  selection.laws.resize(std::bit_ceil(selection.laws.size()), selection.laws.front());
  Factored inNoRegion{Kind::And};
  for (const Case &region : std::span(cases).first(regions)) {
    Cover outside;
    for (const int literal : region.condition)
      outside.push_back({literal ^ 1});
    inNoRegion.operands.push_back(factor(outside));
  }
  for (long bit = 1; bit < count(selection.laws); bit *= 2) {
    Cover inRegion, byDefault;
    for (int i = 0; i < count(cases); ++i)
      if ((std::ranges::find(selection.laws, cases[i].law) - selection.laws.begin()) & bit)
        (i < regions ? inRegion : byDefault).push_back(cases[i].condition);
    selection.bits.push_back(factor(inRegion));
    if (!byDefault.empty())
      selection.bits.back() = {
          Kind::Or, 0, {selection.bits.back(), {Kind::And, 0, {inNoRegion, factor(byDefault)}}}};
  }
  return selection;
}

} // namespace

Selection chooseSelection(const Specification &spec, const Partition &partition, int position,
                          int control, double effort) {
  PlaneSpace space(spec);
  const std::vector<Case> cases = casesOf(spec, partition, position);
  std::optional<std::vector<Case>> leaves =
      decisionTree(cases, space, static_cast<long>(treeBudget * effort));
  if (!leaves)
    return plainSelection(cases, count(partition.regions));
  return Encoder(spec, space, std::move(*leaves), control).run(effort);
}

} // namespace empcc
