#include "ir/Diagnostics.h"
#include "ir/Sections.h"

#include <algorithm>

namespace empcc {
namespace {

/// How far a compared plane may be from the difference of its laws, both with unit normals. It
/// lets through text that was printed with six digits.
constexpr double comparisonSlack = 1e-3;

/// Each check returns the first fault that it finds, or "".
class PolicyVerifier {
public:
  PolicyVerifier(const Policy &policy, const Problem &problem) : policy(policy), problem(problem) {}

  std::string fault() const {
    for (const auto check : {&PolicyVerifier::tablesFault, &PolicyVerifier::rulesFault,
                             &PolicyVerifier::comparisonsFault, &PolicyVerifier::errorFault})
      if (std::string text = (this->*check)(); !text.empty())
        return text;
    return "";
  }

private:
  bool isPlane(int index) const { return index >= 0 && index < policy.planes.rows(); }
  bool isLaw(int index) const { return index >= 0 && index < policy.laws.rows(); }
  bool areLaws(const std::vector<int> &laws) const {
    return std::ranges::all_of(laws, [&](int law) { return isLaw(law); });
  }
  bool isCube(const Cube &cube) const {
    return std::ranges::all_of(cube, [&](Side side) { return isPlane(side.plane); });
  }

  std::string tablesFault() const {
    for (const Matrix *table : {&policy.planes, &policy.laws}) {
      if (table->rows() > 0 && table->cols() != problem.domain.dimension() + 1)
        return "planes and laws need one coefficient for each parameter, and a constant";
      if (!table->isFinite())
        return "a plane or a law has a coefficient that is not finite";
    }
    for (int i = 0; i < policy.planes.rows(); ++i)
      if (!hasUnitNormal(policy.planes.row(i), problem.domain))
        return "the normal of " + printedPlane(i) + " does not have length 1 in the scaled domain";
    return isCube(policy.feasible) ? "" : "'feasible' names a plane that does not exist";
  }

  std::string rulesFault() const {
    std::vector<int> uses(problem.controls.size());
    for (const Rule &rule : policy.rules) {
      if (rule.controls.empty())
        return "a rule has no control";
      for (const int control : rule.controls) {
        if (control < 0 || control >= count(uses))
          return "a rule names a control that does not exist";
        ++uses[control];
      }
      if (const std::string text = ruleFault(rule); !text.empty())
        return "the rule for '" + problem.controls[rule.controls.front()].name + "' " + text;
    }
    for (int i = 0; i < count(uses); ++i)
      if (uses[i] != 1)
        return "'" + problem.controls[i].name + "' must be in exactly one rule";
    return "";
  }

  std::string ruleFault(const Rule &rule) const {
    if (!rule.partition && !rule.lattice)
      return "has neither regions nor a lattice";
    if (count(rule.controls) > 1 && (rule.lattice || rule.partition->otherwise))
      return "has several controls, so it cannot have a lattice or an 'otherwise'";
    if ((rule.clipLower || rule.clipUpper) && !rule.lattice)
      return "clips, but has no lattice";
    const Interval bounds = problem.controls[rule.controls.front()].bounds;
    if ((rule.clipLower && std::isinf(bounds.lower)) ||
        (rule.clipUpper && std::isinf(bounds.upper)))
      return "clips to a bound that the control does not have";
    if (rule.lattice && !isLattice(*rule.lattice))
      return "needs a term in its lattice, and laws in each term";
    return rule.partition ? partitionFault(*rule.partition, count(rule.controls)) : "";
  }

  bool isLattice(const Lattice &lattice) const {
    return !lattice.terms.empty() && std::ranges::all_of(lattice.terms, [&](const auto &term) {
      return !term.empty() && areLaws(term);
    });
  }

  std::string partitionFault(const Partition &partition, int controls) const {
    for (const Region &region : partition.regions) {
      if (count(region.laws) != controls)
        return "has a region without one law for each control";
      if (!isCube(region.facets) || !areLaws(region.laws))
        return "has a region that names a plane or a law that does not exist";
    }
    if (!partition.otherwise)
      return partition.regions.empty() ? "has an empty partition" : "";
    const Otherwise &otherwise = *partition.otherwise;
    const bool valid =
        isLaw(otherwise.whenTrue) && isLaw(otherwise.whenFalse) &&
        std::ranges::all_of(otherwise.condition, [&](const Cube &cube) { return isCube(cube); });
    return valid ? "" : "has an 'otherwise' that names a plane or a law that does not exist";
  }

  std::string comparisonsFault() const {
    const auto direction = [&](Row row) { return withUnitNormal(problem.domain.toScaled(row)); };
    for (const auto &[plane, larger, smaller] : policy.comparisons) {
      if (!isPlane(plane) || !isLaw(larger) || !isLaw(smaller))
        return "a comparison names a plane or a law that does not exist";
      const Vector gap = difference(policy.laws.row(larger), policy.laws.row(smaller));
      const Vector mismatch = difference(direction(gap), direction(policy.planes.row(plane)));
      if (!(norm(mismatch) <= comparisonSlack))
        return printedPlane(plane) + " is not a positive multiple of " + printedLaw(larger) +
               " - " + printedLaw(smaller);
    }
    return "";
  }

  std::string errorFault() const {
    if (!(policy.crackWidth >= tolerance::narrowestCrack &&
          policy.crackWidth <= tolerance::widestCrack))
      return "'cracks' must be between 4e-13 and 2e-6";
    const Vector &bounds = policy.errorBounds;
    const bool valid = (bounds.empty() || bounds.size() == problem.controls.size()) &&
                       std::ranges::all_of(
                           bounds, [](double bound) { return bound >= 0 && std::isfinite(bound); });
    return valid ? "" : "'error' needs one bound, not negative, for each control";
  }

  const Policy &policy;
  const Problem &problem;
};

} // namespace

bool verifyPolicy(const Policy &policy, const Problem &problem, Diagnostics &diagnostics) {
  const std::string fault = PolicyVerifier(policy, problem).fault();
  if (!fault.empty())
    diagnostics.error(problem.location, "invalid policy: " + fault);
  return fault.empty();
}

} // namespace empcc
