// The text of a policy:
//
//   policy {
//     %h0 = plane x >= 0.5
//     %f0 = law 2 x - 1
//     ...
//     feasible %h3
//     rule u {
//       region %h0, !%h1 -> %f0
//       otherwise %h1 & %h2 | %h4 ? %f1 : %f2
//       lattice max {
//         min %f0, %f1
//       }
//       clip lower
//     }
//     compare %h1 = %f0 - %f1
//     error [0.01]
//     cracks 4e-9
//     proved
//   }

#include "ir/Sections.h"

#include <algorithm>
#include <map>
#include <utility>

namespace empcc {
namespace {

template <typename Items, typename Print>
std::string joined(const Items &items, const char *separator, Print print) {
  std::string text;
  for (const auto &item : items)
    text += (text.empty() ? "" : separator) + print(item);
  return text;
}

std::string sideName(Side side) { return (side.negated ? "!" : "") + printedPlane(side.plane); }

std::string otherwiseText(const Otherwise &otherwise) {
  if (otherwise.condition.empty() && otherwise.whenTrue == otherwise.whenFalse)
    return printedLaw(otherwise.whenFalse);
  const std::string condition = joined(otherwise.condition, " | ", [](const Cube &cube) {
    return cube.empty() ? "true" : joined(cube, " & ", sideName);
  });
  return (condition.empty() ? "false" : condition) + " ? " + printedLaw(otherwise.whenTrue) +
         " : " + printedLaw(otherwise.whenFalse);
}

void printRule(const Rule &rule, const Problem &problem, TextWriter &out) {
  out.open("rule " + joined(rule.controls, ", ", [&](int control) {
             return TextWriter::name(problem.controls[control].name);
           }));
  if (rule.partition) {
    for (const Region &region : rule.partition->regions)
      out.line("region " + joined(region.facets, ", ", sideName) +
               (region.facets.empty() ? "-> " : " -> ") + joined(region.laws, ", ", printedLaw));
    if (rule.partition->otherwise)
      out.line("otherwise " + otherwiseText(*rule.partition->otherwise));
  }
  if (rule.lattice) {
    out.open(rule.lattice->dual ? "lattice min" : "lattice max");
    for (const std::vector<int> &term : rule.lattice->terms)
      out.line((rule.lattice->dual ? "max " : "min ") + joined(term, ", ", printedLaw));
    out.close();
  }
  if (rule.clipLower)
    out.line("clip lower");
  if (rule.clipUpper)
    out.line("clip upper");
  out.close();
}

class PolicyParser {
public:
  PolicyParser(TextReader &in, const Problem &problem)
      : in(in), domain(problem.domain), parameters(namesOf(problem.domain.parameters)),
        controls(namesOf(problem.controls)) {
    policy.planes = policy.laws = Matrix(0, domain.dimension() + 1);
  }

  Policy parse() {
    in.expect("{");
    while (in.more()) {
      if (in.atValueName())
        definition();
      else if (in.accept("feasible"))
        sides(",", policy.feasible);
      else if (in.accept("rule"))
        policy.rules.push_back(rule());
      else if (in.accept("compare"))
        policy.comparisons.push_back(comparison());
      else if (in.accept("error"))
        policy.errorBounds = in.list();
      else if (in.accept("cracks"))
        policy.crackWidth = in.number();
      else if (in.accept("proved"))
        policy.evidence = Evidence::Proved;
      else if (in.accept("tested"))
        policy.evidence = Evidence::Tested;
      else
        in.failExpecting(
            "a '%name', 'feasible', 'rule', 'compare', 'error', 'cracks', 'proved' or 'tested'");
    }
    return std::move(policy);
  }

private:
  struct Value {
    bool isPlane = false;
    int row = 0;
  };

  void definition() {
    const Location place = in.location();
    const std::string name = in.name();
    if (values.contains(name))
      in.fail(place, "'" + name + "' is defined twice");
    in.expect("=");
    const bool isPlane = in.accept("plane");
    if (!isPlane && !in.accept("law"))
      in.failExpecting("'plane' or 'law'");
    const Vector row = isPlane ? plane(place) : in.affine(parameters);
    if (in.ok())
      values[name] = {isPlane, (isPlane ? policy.planes : policy.laws).appendRow(row)};
  }

  Vector plane(Location place) {
    const Vector left = in.affine(parameters);
    const bool atMost = in.accept("<=");
    if (!atMost)
      in.expect(">=");
    const Vector right = in.affine(parameters);
    if (!in.ok())
      return {};
    Vector row = atMost ? difference(right, left) : difference(left, right);
    const double length = norm(linearPart(domain.toScaled(row)));
    if (!std::isnormal(length))
      in.fail(place, length > 1 ? "this plane's coefficients are too large"
                                : "this plane depends on no parameter");
    else if (!hasUnitNormal(row, domain))
      for (double &entry : row)
        entry /= length;
    return row;
  }

  int reference(bool isPlane) {
    const std::string kind = isPlane ? "plane" : "law";
    const Location place = in.location();
    if (!in.atValueName())
      in.failExpecting("the name of a " + kind);
    const std::string name = in.name();
    if (!in.ok())
      return 0;
    const auto found = values.find(name);
    if (found != values.end() && found->second.isPlane == isPlane)
      return found->second.row;
    in.fail(place,
            "'" + name + "' is not " + (found == values.end() ? "defined above" : "a " + kind));
    return 0;
  }

  int law() { return reference(false); }

  std::vector<int> laws() {
    std::vector<int> list;
    do
      list.push_back(law());
    while (in.accept(","));
    return list;
  }

  void sides(std::string_view separator, Cube &cube) {
    do {
      const bool negated = in.accept("!");
      cube.push_back({reference(true), negated});
    } while (in.accept(separator));
  }

  Region region(int lawsWanted) {
    Region region;
    if (!in.at("->"))
      sides(",", region.facets);
    in.expect("->");
    const Location place = in.location();
    region.laws = laws();
    if (in.ok() && count(region.laws) != lawsWanted)
      in.fail(place, "a region needs one law for each control of its rule");
    return region;
  }

  /// Whether the next token names a law.
  bool atLaw() const {
    return std::ranges::any_of(
        values, [&](const auto &entry) { return !entry.second.isPlane && in.at(entry.first); });
  }

  Otherwise otherwise() {
    Otherwise result;
    if (atLaw()) {
      result.whenTrue = result.whenFalse = law();
      return result;
    }
    if (!in.accept("false")) {
      do {
        Cube &cube = result.condition.emplace_back();
        if (!in.accept("true"))
          sides("&", cube);
      } while (in.accept("|"));
    }
    in.expect("?");
    result.whenTrue = law();
    in.expect(":");
    result.whenFalse = law();
    return result;
  }

  Lattice lattice() {
    Lattice result;
    result.dual = in.accept("min");
    if (!result.dual && !in.accept("max"))
      in.failExpecting("'max' or 'min'");
    in.expect("{");
    while (in.more()) {
      in.expect(result.dual ? "max" : "min");
      result.terms.push_back(laws());
    }
    return result;
  }

  void clip(Rule &rule) {
    if (in.accept("lower"))
      rule.clipLower = true;
    else if (in.accept("upper"))
      rule.clipUpper = true;
    else
      in.failExpecting("'lower' or 'upper'");
  }

  Rule rule() {
    Rule result;
    do
      result.controls.push_back(in.oneOf(controls, "a control"));
    while (in.accept(","));
    in.expect("{");
    Partition partition;
    while (in.more()) {
      const Location place = in.location();
      if (in.at("otherwise") && partition.otherwise)
        in.fail(place, "a rule has at most one 'otherwise'");
      else if (in.at("lattice") && result.lattice)
        in.fail(place, "a rule has at most one lattice");
      else if (in.accept("region"))
        partition.regions.push_back(region(count(result.controls)));
      else if (in.accept("otherwise"))
        partition.otherwise = otherwise();
      else if (in.accept("lattice"))
        result.lattice = lattice();
      else if (in.accept("clip"))
        clip(result);
      else
        in.failExpecting("'region', 'otherwise', 'lattice' or 'clip'");
    }
    if (!partition.regions.empty() || partition.otherwise)
      result.partition = std::move(partition);
    return result;
  }

  LawComparison comparison() {
    LawComparison result;
    result.plane = reference(true);
    in.expect("=");
    result.larger = law();
    in.expect("-");
    result.smaller = law();
    return result;
  }

  TextReader &in;
  const Domain &domain;
  std::vector<std::string> parameters;
  std::vector<std::string> controls;
  std::map<std::string, Value> values;
  Policy policy;
};

} // namespace

void printPolicy(const Policy &policy, const Problem &problem, TextWriter &out) {
  const std::vector<std::string> names = TextWriter::names(namesOf(problem.domain.parameters));
  out.open("policy");
  for (int i = 0; i < policy.planes.rows(); ++i) {
    Vector normal = toVector(policy.planes.row(i));
    const double threshold = -std::exchange(normal.back(), 0);
    out.line(printedPlane(i) + " = plane " + out.affine(normal, names) +
             " >= " + out.number(threshold));
  }
  for (int i = 0; i < policy.laws.rows(); ++i)
    out.line(printedLaw(i) + " = law " + out.affine(policy.laws.row(i), names));
  if (!policy.feasible.empty())
    out.line("feasible " + joined(policy.feasible, ", ", sideName));
  for (const Rule &rule : policy.rules)
    printRule(rule, problem, out);
  for (const auto &[plane, larger, smaller] : policy.comparisons)
    out.line("compare " + printedPlane(plane) + " = " + printedLaw(larger) + " - " +
             printedLaw(smaller));
  if (!policy.errorBounds.empty())
    out.line("error " + out.list(policy.errorBounds));
  if (policy.crackWidth != tolerance::widestCrack)
    out.line("cracks " + out.number(policy.crackWidth));
  if (policy.evidence != Evidence::None)
    out.line(nameOf(policy.evidence));
  out.close();
}

Policy parsePolicy(TextReader &in, const Problem &problem) {
  return PolicyParser(in, problem).parse();
}

} // namespace empcc
