#include "math/OnlineQp.h"

#include <algorithm>
#include <cmath>

namespace empcc {
namespace {

using Real = long double;
using Reals = std::vector<Real>;

/// The error of a short sum, as a share of its terms.
constexpr Real ownRoundoff = 1e-18;
/// A unit row this near to the span of the active ones lies in it, and a weight this small is zero.
constexpr Real negligible = 1e-13;

Real inner(const Reals &a, const Reals &b) {
  Real sum = 0;
  for (size_t i = 0; i < a.size(); ++i)
    sum += a[i] * b[i];
  return sum;
}

void addMultiple(Reals &target, Real factor, const Reals &a) {
  for (size_t i = 0; i < a.size(); ++i)
    target[i] += factor * a[i];
}

void multiply(Reals &a, Real factor) {
  for (Real &entry : a)
    entry *= factor;
}

Reals extended(Row row) { return {row.begin(), row.end()}; }

/// An affine row at a point, and the size of the terms that were summed.
std::pair<Real, Real> valueAndTerms(const Reals &affine, Row point) {
  Real value = affine.back();
  Real terms = std::abs(value);
  for (size_t j = 0; j < point.size(); ++j) {
    const Real term = affine[j] * point[j];
    value += term;
    terms += std::abs(term);
  }
  return {value, terms};
}

} // namespace

OnlineQp::OnlineQp(const Matrix &hessian, const Matrix &gradient, const Matrix &rows,
                   const Matrix &limits, double dataRoundoff)
    : variables(hessian.rows()), dataRoundoff(dataRoundoff), pull(variables), z(variables),
      members(variables + 1, {0, 0, Reals(variables + 1), Reals(variables)}), u(variables),
      scratch(variables + 1) {
  factorHessian(hessian);
  if (factor.empty())
    return;
  for (int j = 0; j < gradient.cols(); ++j) {
    const Reals column = divideByFactor(extended(gradient.column(j)));
    for (int i = 0; i < variables; ++i)
      pull[i].push_back(column[i]);
  }
  for (int i = 0; i < rows.rows(); ++i) {
    Constraint row{divideByFactor(extended(rows.row(i))), extended(limits.row(i)),
                   extended(limits.row(i))};
    for (int j = 0; j < variables; ++j)
      addMultiple(row.limit, row.normal[j], pull[j]);
    if (const Real length = std::sqrt(inner(row.normal, row.normal)); length > 0)
      for (Reals *part : {&row.normal, &row.limit, &row.givenLimit})
        multiply(*part, 1 / length);
    constraints.push_back(std::move(row));
  }
}

void OnlineQp::factorHessian(const Matrix &hessian) {
  factor.assign(variables, Reals(variables));
  for (int i = 0; i < variables; ++i)
    for (int j = 0; j <= i; ++j) {
      const Real rest = (Real(hessian(i, j)) + hessian(j, i)) / 2 - inner(factor[i], factor[j]);
      if (i == j && !(rest > 0))
        return factor.clear();
      factor[i][j] = i == j ? std::sqrt(rest) : rest / factor[j][j];
    }
}

/// The inverse of C times x.
Reals OnlineQp::divideByFactor(Reals x) const {
  for (int i = 0; i < variables; ++i) {
    for (int j = 0; j < i; ++j)
      x[i] -= factor[i][j] * x[j];
    x[i] /= factor[i][i];
  }
  return x;
}

OnlineQp::Status OnlineQp::solve(Row point) {
  if (factor.empty())
    return Status::Failed;
  parameters.assign(point.begin(), point.end());
  for (Constraint &row : constraints) {
    const auto [value, terms] = valueAndTerms(row.limit, point);
    row.limitHere = value;
    row.roundingHere = ownRoundoff * terms;
  }
  Status status = iterate();
  if (status == Status::Failed) {
    activeCount = 0;
    status = iterate();
  }
  if (status == Status::Optimal)
    recoverOptimum();
  return status;
}

std::vector<int> OnlineQp::activeRows() const {
  std::vector<int> rows(activeCount);
  for (int i = 0; i < activeCount; ++i)
    rows[i] = members[i].row;
  std::ranges::sort(rows);
  return rows;
}

OnlineQp::Status OnlineQp::iterate() {
  for (Constraint &row : constraints)
    row.settled = false;
  for (int i = 0; i < activeCount; ++i)
    constraints[members[i].row].settled = true;
  // The dual cost rises with every step, so only rounding can use these up.
  for (int steps = 100 + 20 * count(constraints); steps > 0; --steps) {
    if (!reachActiveOptimum())
      continue;
    const int row = mostViolatedRow();
    if (row < 0)
      return Status::Optimal;
    if (!activate(row))
      return Status::Infeasible;
  }
  return Status::Failed;
}

/// Moves the multipliers towards those that hold the active rows at equality. False if one reaches
/// zero on the way, and is dropped.
bool OnlineQp::reachActiveOptimum() {
  std::ranges::fill(u, 0);
  for (int i = 0; i < activeCount; ++i) {
    const Member &member = members[i];
    Real coordinate = constraints[member.row].limitHere;
    for (int j = 0; j < i; ++j)
      coordinate -= member.along[j] * scratch[j];
    scratch[i] = coordinate / member.along[i];
    addMultiple(u, scratch[i], member.axis);
  }
  weighActiveRows(scratch);
  Real share = 1;
  int blocking = -1;
  for (int i = 0; i < activeCount; ++i)
    if (const Real now = members[i].multiplier;
        scratch[i] > 0 && now <= share * (now + scratch[i])) {
      share = now / (now + scratch[i]);
      blocking = i;
    }
  for (int i = 0; i < activeCount; ++i)
    members[i].multiplier =
        std::max<Real>(0, (1 - share) * members[i].multiplier - share * scratch[i]);
  if (blocking >= 0)
    drop(blocking);
  return blocking < 0;
}

/// Turns coordinates along the axes into weights of the active rows.
void OnlineQp::weighActiveRows(Reals &along) const {
  for (int i = activeCount - 1; i >= 0; --i) {
    along[i] /= members[i].along[i];
    for (int j = 0; j < i; ++j)
      along[j] -= along[i] * members[i].along[j];
  }
}

int OnlineQp::mostViolatedRow() const {
  const Real rounding = ownRoundoff * variables * std::sqrt(inner(u, u));
  int worst = -1;
  Real largest = 0;
  for (int i = 0; i < count(constraints); ++i) {
    const Constraint &row = constraints[i];
    const Real excess = inner(row.normal, u) - row.limitHere - row.roundingHere - rounding;
    if (!row.settled && excess > largest) {
      largest = excess;
      worst = i;
    }
  }
  return worst;
}

Real OnlineQp::dataRounding(int row) const {
  return dataRoundoff * valueAndTerms(constraints[row].givenLimit, parameters).second +
         100 * constraints[row].roundingHere;
}

/// False if the row and the active ones contradict each other.
bool OnlineQp::activate(int row) {
  Member &entering = members[activeCount];
  entering.row = row;
  entering.multiplier = 0;
  constraints[row].settled = true;
  orthogonalise(activeCount);
  if (activeCount < variables && entering.along[activeCount] > negligible) {
    ++activeCount;
    return true;
  }

  // The row is a combination of the active ones, and can only take the place of one of them.
  Reals &weights = scratch = entering.along;
  weighActiveRows(weights);
  Real excess = -constraints[row].limitHere - dataRounding(row);
  Real largest = 1;
  for (int i = 0; i < activeCount; ++i) {
    excess += weights[i] * constraints[members[i].row].limitHere -
              std::abs(weights[i]) * dataRounding(members[i].row);
    largest = std::max(largest, std::abs(weights[i]));
  }
  if (excess <= 0)
    return true;
  int leaving = -1;
  for (int i = 0; i < activeCount; ++i)
    if (weights[i] > negligible * largest &&
        (leaving < 0 || members[i].multiplier < entering.multiplier * weights[i])) {
      entering.multiplier = members[i].multiplier / weights[i];
      leaving = i;
    }
  if (leaving < 0)
    return false;
  for (int i = 0; i < activeCount; ++i)
    members[i].multiplier =
        std::max<Real>(0, members[i].multiplier - entering.multiplier * weights[i]);
  ++activeCount;
  drop(leaving);
  return true;
}

/// Gram-Schmidt, twice, against the members before `position`.
void OnlineQp::orthogonalise(int position) {
  Member &member = members[position];
  member.axis = constraints[member.row].normal;
  std::ranges::fill(member.along, 0);
  for (int pass = 0; pass < 2; ++pass)
    for (int j = 0; j < position; ++j) {
      const Real overlap = inner(member.axis, members[j].axis);
      member.along[j] += overlap;
      addMultiple(member.axis, -overlap, members[j].axis);
    }
  member.along[position] = std::sqrt(inner(member.axis, member.axis));
  if (member.along[position] > 0)
    multiply(member.axis, 1 / member.along[position]);
}

void OnlineQp::drop(int position) {
  std::rotate(members.begin() + position, members.begin() + position + 1,
              members.begin() + activeCount);
  --activeCount;
  for (Constraint &row : constraints)
    row.settled = false;
  for (int i = 0; i < activeCount; ++i)
    constraints[members[i].row].settled = true;
  for (int i = position; i < activeCount; ++i)
    orthogonalise(i);
}

void OnlineQp::recoverOptimum() {
  for (int i = variables - 1; i >= 0; --i) {
    Real rest = u[i] - valueAndTerms(pull[i], parameters).first;
    for (int j = i + 1; j < variables; ++j)
      rest -= factor[j][i] * scratch[j];
    scratch[i] = rest / factor[i][i];
    z[i] = static_cast<double>(scratch[i]);
  }
}

} // namespace empcc
