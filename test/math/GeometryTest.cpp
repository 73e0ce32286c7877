#include "math/BoxProgram.h"
#include "math/CheckedPolytope.h"
#include "math/LinearAlgebra.h"
#include "math/LinearProgram.h"
#include "math/Polytope.h"
#include "math/Random.h"

#include <gtest/gtest.h>

#include <cmath>

namespace empcc {
namespace {

/// Entries of -2 to 2 make ties, repeated rows, and empty and unbounded sets common.
Matrix smallIntegers(Random &random, int rows, int cols) {
  Matrix matrix(rows, cols);
  for (int i = 0; i < rows; ++i)
    for (double &entry : matrix.row(i))
      entry = random.below(5) - 2;
  return matrix;
}

TEST(LinearProgram, AgreesWithRationalArithmetic) {
  int seen[3] = {};
  for (int seed = 0; seed < 1500; ++seed) {
    Random random(seed);
    const int width = 2 + random.below(4);
    const Matrix rows = smallIntegers(random, 1 + random.below(9), width);
    const Matrix objective = smallIntegers(random, 1, width);
    const LpResult exact = maximizeExactly(objective.row(0), rows);
    // Not `maximize`, which may itself ask cddlib.
    const std::optional<LpResult> own = maximizeInDouble(objective.row(0), rows);
    ASSERT_TRUE(own) << "seed " << seed;
    const LpResult &found = *own;
    ASSERT_EQ(found.status, exact.status) << "seed " << seed;
    ++seen[static_cast<int>(exact.status)];
    if (exact.status == LpStatus::Optimal) {
      EXPECT_NEAR(found.value, exact.value, 1e-8) << "seed " << seed;
      EXPECT_TRUE(contains(rows, found.point, 1e-8)) << "seed " << seed;
    }
  }
  for (const int cases : seen)
    EXPECT_GT(cases, 100);
}

// Small integers make many rows meet in one face. The level is then moved 1e-12 to either side of
// the exact optimum, so a wrong proof would show, and so would one that is never found.
TEST(BoxProgram, AgreesWithRationalArithmeticAtTheEdge) {
  using Reach = BoxProgram::Reach;
  int empty = 0, open = 0;
  for (int seed = 0; seed < 600; ++seed) {
    Random random(seed);
    const int dimension = 1 + seed % 11;
    const Matrix rows = smallIntegers(random, 1 + random.below(2 * dimension + 2), dimension + 1);
    const Matrix objective = smallIntegers(random, 1, dimension + 1);
    BoxProgram program(dimension);
    for (int i = 0; i < rows.rows(); ++i)
      program.push(rows.row(i));
    const LpResult exact =
        maximizeExactly(objective.row(0), intersection(unitBox(dimension), rows));
    if (exact.status == LpStatus::Infeasible) {
      ++empty;
      EXPECT_EQ(program.reach(objective.row(0), 1, 1000), Reach::None) << "seed " << seed;
      continue;
    }
    const Reach beyond = program.reach(objective.row(0), 1, -exact.value - 1e-12);
    const Reach within = program.reach(objective.row(0), 1, -exact.value + 1e-12);
    EXPECT_NE(beyond, Reach::Found) << "seed " << seed;
    EXPECT_NE(within, Reach::None) << "seed " << seed;
    EXPECT_TRUE(within != Reach::Found || contains(rows, program.point(), 1e-9)) << "seed " << seed;
    open += beyond == Reach::Unknown || within == Reach::Unknown ? 1 : 0;
  }
  EXPECT_GT(empty, 30);
  EXPECT_LT(open, 12);
}

/// Rows that pass within `gap` of one point, half of them nearly parallel to the first.
Polytope nearlyMeeting(Random &random, int dimension, double gap) {
  Vector point(dimension);
  for (double &entry : point)
    entry = random.uniform(-1, 1);
  Polytope rows(dimension + 1 + random.below(3), dimension + 1);
  for (int i = 0; i < rows.rows(); ++i) {
    const double turn = i % 2 == 0 ? 1 : std::pow(10, -random.below(10));
    for (int j = 0; j < dimension; ++j)
      rows(i, j) = turn * random.uniform(-1, 1) - (i % 2 == 0 ? 0 : rows(0, j));
    rows(i, dimension) = gap * random.uniform(-1, 1) - dot(point, rows.row(i));
  }
  return rows;
}

TEST(CheckedPolytope, DecidesSliversAsRationalArithmeticDoes) {
  int decided[2] = {};
  WorkBudget unlimited(INFINITY);
  for (int seed = 0; seed < 1000; ++seed) {
    Random random(seed);
    const int dimension = 1 + random.below(4);
    const Polytope rows = nearlyMeeting(random, dimension, std::pow(10, -6 - random.below(8)));
    CheckedPolytope checked(dimension);
    checked.push(rows);
    const bool empty = checked.isEmpty(unlimited);
    const LpResult exact =
        maximizeExactly(Vector(dimension + 1), intersection(rows, unitBox(dimension)));
    if (empty)
      ASSERT_EQ(exact.status, LpStatus::Infeasible) << "seed " << seed;
    else
      ASSERT_TRUE(contains(rows, checked.centre(), 1e-15)) << "seed " << seed;
    decided[empty] += checked.wasDecidedExactly() ? 0 : 1;
  }
  EXPECT_GT(decided[0], 100);
  EXPECT_GT(decided[1], 100);
  EXPECT_GT(decided[0] + decided[1], 980);
}

TEST(CheckedPolytope, GoesBackToAMark) {
  WorkBudget unlimited(INFINITY);
  CheckedPolytope strip(2);
  strip.push(Polytope{{1, 1, 0}, {-1, -1, 1e-13}});
  const int mark = strip.mark();
  strip.push(Vector{1, 1, -2e-13});
  EXPECT_TRUE(strip.isEmpty(unlimited));
  strip.restore(mark);
  ASSERT_FALSE(strip.isEmpty(unlimited));
  const double largest = 1e-13 / 2 / std::sqrt(2);
  EXPECT_GT(strip.radius(), 0.49 * largest);
  EXPECT_LT(strip.radius(), 1.01 * largest);
}

TEST(Polytope, MeasuresTheTriangleOfSides345) {
  const Polytope triangle{{1, 0, 0}, {0, 1, 0}, {-3, -4, 12}};
  const Ball ball = largestBall(triangle);
  EXPECT_NEAR(ball.radius, 1, 1e-12);
  EXPECT_NEAR(ball.centre[0], 1, 1e-12);
  EXPECT_NEAR(rangeOver(Vector{1, -1, 0}, triangle).lower, -3, 1e-12);
  EXPECT_EQ(vertices(triangle), (Matrix{{0, 0}, {0, 3}, {4, 0}}));
  EXPECT_EQ(irredundantRows(intersection(triangle, {{2, 0, 0}, {-1, 0, 4}})),
            (std::vector{0, 1, 2}));
}

TEST(LinearAlgebra, ExponentiatesARotation) {
  const Matrix turned = exponential({{0, -2}, {2, 0}});
  const Matrix expected{{std::cos(2), -std::sin(2)}, {std::sin(2), std::cos(2)}};
  EXPECT_LT((turned - expected).maxAbs(), 1e-14);
  EXPECT_NEAR(spectralRadius(turned), 1, 1e-14);
}

TEST(LinearAlgebra, SolvesWhateverTheUnits) {
  const Matrix x = solve({{1e-12, 2e-3}, {1, 1e9}}, {{3e-12}, {2}}).value_or(Matrix(2, 1));
  EXPECT_NEAR(x(0, 0), 1, 1e-12);
  EXPECT_NEAR(x(1, 0), 1e-9, 1e-21);
  EXPECT_FALSE(inverse({{1, 2}, {2, 4}}));
}

} // namespace
} // namespace empcc
