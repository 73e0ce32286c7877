#include "math/convex/Patch.h"

#include "math/CheckedPolytope.h"

#include <cmath>

namespace empcc::convex {
namespace {

/// This many walls cost less in every LP than in a second one.
constexpr int fewWalls = 24;

/// No enclosure reaches this far from the origin.
constexpr double farAway = 1e3;

bool sameNormal(Row a, Row b, double sign) {
  constexpr double rounding = 1e-14;
  for (size_t i = 0; i + 1 < a.size(); ++i)
    if (std::abs(a[i] - sign * b[i]) > rounding)
      return false;
  return true;
}

/// The wall nearest to `point`, if it is nearer than `clearance`; else -1.
int wallWithin(const Polytope &walls, double clearance, Row point, WorkBudget &budget) {
  budget.spend(walls.rows() * walls.cols());
  int nearest = -1;
  for (int i = 0; i < walls.rows(); ++i)
    if (const double distance = affineAt(walls.row(i), point); distance < clearance) {
      clearance = distance;
      nearest = i;
    }
  return nearest;
}

} // namespace

Enclosure::Enclosure(Polytope bounds, Polytope walls, double thinnest)
    : thinnest(thinnest), bounds(std::move(bounds)) {
  if (walls.rows() > fewWalls)
    this->walls = std::move(walls);
  else if (walls.rows() > 0)
    this->bounds.appendRows(walls);
}

LpResult Enclosure::maximize(Row objective, Polytope rows, WorkBudget &budget) const {
  return maximizeWithin(walls, objective, intersection(std::move(rows), bounds), budget);
}

Ball Enclosure::largeBall(Polytope rows, WorkBudget &budget, std::vector<int> *limiting) const {
  if (thinnest < coarse)
    return fineBall(rows, budget, limiting);
  Ball ball = ballWithin(walls, intersection(rows, bounds), 0.5, budget);
  for (int i = 0; limiting && ball.radius <= thinnest && i < rows.rows(); ++i)
    if (affineAt(rows.row(i), ball.centre) <= ball.radius + thinnest)
      limiting->push_back(i);
  return ball;
}

Ball Enclosure::fineBall(const Polytope &rows, WorkBudget &budget,
                         std::vector<int> *limiting) const {
  const int dimension = bounds.cols() - 1;
  CheckedPolytope piece(dimension);
  piece.push(rows);
  for (int i = 2 * dimension; i < bounds.rows(); ++i)
    piece.push(bounds.row(i));
  Ball ball;
  for (int added = 0; !piece.isEmpty(budget); ++added) {
    const int wall = wallWithin(walls, piece.radius() / 2, piece.centre(), budget);
    if (wall < 0 || piece.radius() <= thinnest || added == walls.rows()) {
      ball = {piece.radius(), toVector(piece.centre())};
      break;
    }
    piece.push(walls.row(wall));
  }
  for (int i = 0; limiting && ball.radius <= thinnest && i < rows.rows(); ++i)
    if (piece.boundsRadius(i))
      limiting->push_back(i);
  return ball;
}

LpResult Enclosure::maximizeWithin(const Polytope &walls, Row objective, Polytope rows,
                                   WorkBudget &budget) {
  for (int added = 0;; ++added) {
    budget.spend(lpSteps(rows.rows(), rows.cols() - 1));
    LpResult result = empcc::maximize(objective, rows);
    if (result.status != LpStatus::Optimal || added == walls.rows())
      return result;
    const int wall = wallWithin(walls, -2 * tolerance::feasibility, result.point, budget);
    if (wall < 0)
      return result;
    rows.appendRow(walls.row(wall));
  }
}

Ball Enclosure::ballWithin(const Polytope &walls, Polytope rows, double share, WorkBudget &budget) {
  for (int added = 0;; ++added) {
    budget.spend(lpSteps(rows.rows(), rows.cols()));
    Ball ball = largestBall(rows);
    if (ball.radius <= coarse || added == walls.rows())
      return ball;
    const int wall = wallWithin(walls, ball.radius, ball.centre, budget);
    if (wall < 0)
      return ball;
    if (const double distance = affineAt(walls.row(wall), ball.centre);
        distance >= share * ball.radius - tolerance::feasibility)
      return {distance, std::move(ball.centre)};
    rows.appendRow(walls.row(wall));
  }
}

double Patch::findCentre(WorkBudget &budget) {
  Ball ball = within->largeBall(shape, budget);
  centre = ball.radius > within->thinnest ? std::move(ball.centre) : Vector();
  return ball.radius;
}

Vector Patch::lift(Vector x) const {
  if (!height.empty())
    x.push_back(affineAt(height, x));
  return x;
}

Vector PatchSearch::restricted(int halfspace) const {
  Vector row = toVector(halfspaces.row(halfspace));
  if (!patch.height.empty()) {
    const double rise = row[row.size() - 2];
    row.erase(row.end() - 2);
    addScaled(row, rise, patch.height);
  }
  return row;
}

/// Adds `sign * halfspace + shift >= 0` to the piece, unless it is plain without an LP that this
/// cuts off nothing or all.
PatchSearch::Cut PatchSearch::cut(Polytope &piece, int halfspace, double sign, double shift) const {
  Vector row = restricted(halfspace);
  budget.spend(50 + 2 * piece.rows());
  const double length = norm(linearPart(row));
  row.back() += sign * shift;
  if (length <= tolerance::zeroNormal || length * farAway < std::abs(row.back()))
    return sign * row.back() > 0 ? Cut::Nothing : Cut::All;
  for (double &entry : row)
    entry *= sign / length;
  for (int i = 0; i < piece.rows(); ++i) {
    const Row other = piece.row(i);
    if (other.back() <= row.back() && sameNormal(row, other, 1))
      return Cut::Nothing;
    if (other.back() + row.back() <= patch.within->thinnest && sameNormal(row, other, -1))
      return Cut::All;
  }
  piece.appendRow(row);
  return Cut::Some;
}

void PatchSearch::startSearch(std::span<const Hole> newHoles) {
  holes = newHoles;
  entered.assign(holes.size(), false);
  onPath.assign(holes.size(), false);
}

Overlap PatchSearch::overlap(const Cell &cell, double slack, std::span<const Hole> newHoles) {
  startSearch(newHoles);
  Polytope piece = patch.shape;
  Cell cutting;
  for (const int halfspace : cell) {
    const Cut effect = cut(piece, halfspace, 1, -slack);
    if (effect != Cut::Nothing)
      cutting.push_back(halfspace);
    if (effect == Cut::All) {
      Polytope alone = patch.shape;
      return {std::nullopt,
              cut(alone, halfspace, 1, -slack) == Cut::All ? Cell{halfspace} : cutting};
    }
  }
  std::vector<int> limiting;
  const Ball ball = patch.within->largeBall(piece, budget, &limiting);
  if (ball.radius > patch.within->thinnest)
    return {searchFrom(std::move(piece), ball.centre), std::nullopt};

  Cell touching;
  for (const int row : limiting)
    if (row >= patch.shape.rows())
      touching.push_back(cutting[row - patch.shape.rows()]);
  return {std::nullopt, touching};
}

std::optional<Vector> PatchSearch::pointOutside(std::span<const Hole> newHoles) {
  if (patch.centre.empty())
    return overlap({}, 0, newHoles).point;
  startSearch(newHoles);
  return searchFrom(patch.shape, patch.centre);
}

std::vector<int> PatchSearch::holesEntered() const {
  std::vector<int> list;
  for (int i = 0; i < count(entered); ++i)
    if (entered[i])
      list.push_back(i);
  return list;
}

/// Depth leaves out the half-spaces whose boundary the whole patch lies in.
int PatchSearch::deepestHole(Row point) const {
  int deepest = -1;
  double greatest = -INFINITY;
  for (int i = 0; i < count(holes); ++i) {
    double depth = onPath[i] ? -INFINITY : INFINITY;
    for (auto halfspace = holes[i].cell->begin();
         halfspace != holes[i].cell->end() && depth > greatest; ++halfspace) {
      budget.spend(count(point));
      const double value = affineAt(halfspaces.row(*halfspace), point);
      if (value < -holes[i].slack)
        depth = -INFINITY;
      else if (patch.height.empty() || value > holes[i].slack)
        depth = std::min(depth, value);
    }
    if (depth > greatest) {
      greatest = depth;
      deepest = i;
    }
  }
  return deepest;
}

/// If the centre is in a hole, what lies beyond each of the hole's sides is searched in turn.
std::optional<Vector> PatchSearch::searchFrom(Polytope piece, const Vector &centre) {
  Vector point = patch.lift(centre);
  const int hole = deepestHole(point);
  if (hole < 0)
    return point;
  entered[hole] = onPath[hole] = true;
  for (const int halfspace : *holes[hole].cell) {
    if (budget.exhausted())
      break;
    Polytope beyond = piece;
    if (cut(beyond, halfspace, -1, -holes[hole].slack) == Cut::All)
      continue;
    const Ball ball = patch.within->largeBall(beyond, budget);
    if (ball.radius <= patch.within->thinnest)
      continue;
    if (std::optional<Vector> found = searchFrom(std::move(beyond), ball.centre))
      return found;
    if (cut(piece, halfspace, 1, holes[hole].slack) == Cut::All)
      break;
  }
  onPath[hole] = false;
  return std::nullopt;
}

bool PatchSearch::holdsBall(const Polytope &piece, double radius) const {
  return patch.within->largeBall(piece, budget).radius >= radius;
}

std::vector<Fragment> PatchSearch::subtract(std::span<const Cell> cells, double radius) {
  struct Piece {
    Polytope shape;
    Fragment fragment;
    int nextCell = 0;
  };
  const auto meets = [&](Polytope shape, const Cell &cell) {
    for (const int halfspace : cell)
      if (cut(shape, halfspace, 1, 0) == Cut::All)
        return false;
    return holdsBall(shape, radius);
  };

  std::vector<Fragment> fragments;
  std::vector<Piece> pending;
  if (holdsBall(patch.shape, radius))
    pending.push_back({patch.shape, {}});
  while (!pending.empty() && !budget.exhausted()) {
    Piece piece = std::move(pending.back());
    pending.pop_back();
    while (piece.nextCell < count(cells) && !meets(piece.shape, cells[piece.nextCell]))
      ++piece.nextCell;
    if (piece.nextCell == count(cells)) {
      fragments.push_back(std::move(piece.fragment));
      continue;
    }
    for (const int halfspace : cells[piece.nextCell++]) {
      Piece beyond = piece;
      if (cut(beyond.shape, halfspace, -1, 0) == Cut::All || !holdsBall(beyond.shape, radius))
        continue;
      beyond.fragment.outside.push_back(halfspace);
      pending.push_back(std::move(beyond));
      cut(piece.shape, halfspace, 1, 0);
      piece.fragment.inside.push_back(halfspace);
    }
  }
  return fragments;
}

} // namespace empcc::convex
