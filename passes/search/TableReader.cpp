// Reads the tables of an evaluator as the generated code does, so that `--verify` can judge them.

#include "passes/search/Evaluator.h"

#include <algorithm>

namespace empcc {
namespace {

class TableReader {
public:
  TableReader(const Evaluator &evaluator, Row point)
      : evaluator(evaluator), tables(evaluator.tables), branches(tables.branches.rows()),
        firstLaw(branches + tables.scans.rows()) {
    for (const Arithmetic::Input &input : evaluator.arithmetic.inputs) {
      const double number = std::ldexp(point[t.size()], input.fractionBits);
      t.push_back((std::clamp(number, input.range.lower, input.range.upper) - input.centre) *
                  input.factor);
    }
    t.push_back(evaluator.arithmetic.one);
  }

  /// The first of a rule's laws.
  int find(const RulePlan &step) const {
    if (step.method == RulePlan::Method::Law)
      return step.start;
    int link = step.method == RulePlan::Method::Walk ? walk(step) : step.start;
    while (link < firstLaw)
      link = link < branches ? descend(link) : scan(link - branches);
    return link - firstLaw;
  }

  double law(int index) const {
    if (const int controls = tables.gains.cols(); controls > 0) {
      const int row = index / controls, k = index % controls;
      return dot(t, tables.laws.row(tables.bends(row) + k)) +
             tables.gains(row, k) * dot(t, tables.planes.row(tables.bends(row, 1)));
    }
    return dot(t, tables.laws.row(tables.choices.rows() > 0 ? tables.choices(index) : index));
  }

  double lattice(const RulePlan &step) const {
    return latticeValue(step.lattice, [&](int index) { return law(step.start + index); });
  }

private:
  double depth(int facet) const {
    const int last = tables.facets.columns - 1;
    const int plane = last > 0 ? tables.facets(facet) : tables.facets(facet) / 2;
    return (tables.facets(facet, last) % 2 ? -1 : 1) * dot(t, tables.planes.row(plane));
  }

  int descend(int link) const {
    while (link < branches)
      link = tables.branches(link, dot(t, tables.planes.row(link)) >= 0 ? 1 : 0);
    return link;
  }

  int walk(const RulePlan &step) const {
    for (int tested = 0, region = descend(step.guess) - branches; tested < step.patience;) {
      int facet = tables.regions(region);
      while (facet < tables.regions(region + 1) && depth(facet) >= evaluator.walkMargin)
        ++facet;
      if (facet == tables.regions(region + 1))
        return tables.regions(region, 1);
      tested += facet + 1 - tables.regions(region);
      region = tables.facets(facet, 1) / 2;
    }
    return step.start;
  }

  int scan(int row) const {
    int link = tables.scans(row, 2);
    double nearest = tables.scans(row, 3) ? -evaluator.scanSlack : -INFINITY;
    for (int i = tables.scans(row, 0); i < tables.scans(row, 1) && nearest < 0; ++i) {
      const int region = tables.members(i);
      double margin = 0;
      for (int j = tables.regions(region); j < tables.regions(region + 1) && margin > nearest; ++j)
        margin = std::min(margin, depth(j));
      if (margin > nearest) {
        nearest = margin;
        link = tables.regions(region, 1);
      }
    }
    return link;
  }

  const Evaluator &evaluator;
  const Tables &tables;
  int branches, firstLaw;
  /// The scaled parameters, and `one`.
  Vector t;
};

} // namespace

void Evaluator::evaluate(Row point, std::span<double> controls) const {
  const TableReader reader(*this, point);
  for (const RulePlan &step : steps) {
    const bool isLattice = step.method == RulePlan::Method::Lattice;
    const int first = isLattice ? 0 : reader.find(step);
    for (int k = 0; k < count(step.controls); ++k) {
      const Arithmetic::Output &output = arithmetic.outputs[step.controls[k]];
      const double sum = isLattice ? reader.lattice(step) : reader.law(first + k);
      controls[step.controls[k]] =
          std::ldexp(std::clamp(sum / output.divisor, output.bounds.lower, output.bounds.upper),
                     -output.fractionBits);
    }
  }
}

} // namespace empcc
