// The optimum is continuous, so across a facet all its laws change by multiples of that plane.

#include "passes/search/Tables.h"

namespace empcc {
namespace {

/// The multiples of `plane` that take the laws from row `from` on to those from row `to` on, if
/// they do so within `errors`.
std::optional<Vector> gainsAcross(const Matrix &laws, int from, int to, Row plane, Row errors) {
  constexpr double rounding = 2e-15;
  Vector gains;
  for (int k = 0; k < count(errors); ++k) {
    Vector rest = difference(laws.row(to + k), laws.row(from + k));
    gains.push_back(dot(rest, plane) / dot(plane, plane));
    addScaled(rest, -gains.back(), plane);
    double error = 0;
    for (int j = 0; j < count(rest); ++j)
      error += std::abs(rest[j]) +
               rounding * (std::abs(laws(from + k, j)) + std::abs(gains.back() * plane[j]));
    if (!(error <= errors[k]))
      return std::nullopt;
  }
  return gains;
}

} // namespace

bool bendLaws(Tables &tables, const Arithmetic &arithmetic, Row errors) {
  const Matrix laws =
      tables.choices.rows() > 0 ? tables.laws.selectRows(tables.choices.entries) : tables.laws;
  const int controls = count(errors), choices = laws.rows() / controls;
  const auto lawOf = [&](int region) {
    return tables.regions(region, 1) - tables.branches.rows() - tables.scans.rows();
  };
  Tables bent = tables;
  bent.choices = {};
  bent.laws = Matrix(0, laws.cols());
  bent.gains = Matrix(choices, controls);
  bent.bends.entries.assign(2 * static_cast<size_t>(choices), -1);
  const auto isPlaced = [&](int law) { return bent.bends(law / controls) >= 0; };
  const auto place = [&](int law, int base, int plane) {
    bent.bends.entries[2 * (law / controls)] = base;
    bent.bends.entries[2 * (law / controls) + 1] = plane;
  };
  for (int region = 0; region + 1 < tables.regions.rows(); ++region) {
    const int law = lawOf(region), base = bent.laws.rows();
    if (isPlaced(law))
      continue;
    bent.laws.appendRows(laws.block(law, 0, controls, laws.cols()));
    place(law, base, 0);
    for (int facet = tables.regions(region); facet < tables.regions(region + 1); ++facet) {
      const int plane = tables.facets(facet), next = lawOf(tables.facets(facet, 1) / 2);
      if (isPlaced(next))
        continue;
      if (const auto gains = gainsAcross(laws, law, next, tables.planes.row(plane), errors)) {
        place(next, base, plane);
        bent.gains.setBlock(next / controls, 0, Matrix::fromRow(*gains));
      }
    }
  }
  if (16 * bent.bytes(arithmetic) > 15 * tables.bytes(arithmetic))
    return false;
  tables = std::move(bent);
  return true;
}

} // namespace empcc
