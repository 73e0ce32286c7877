// In the logarithms of the values the errors are nearly linear, so choosing values is a search for
// the closest point of an uneven lattice. It is a beam search down the Cholesky factor of the
// normal equations: each value is rounded knowing what the later ones can still make up for. The
// survivors are then judged by their exact errors. A trimmed resistor is a continuous variable.

#include "passes/circuit/FanValues.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

namespace empcc {
namespace {

constexpr int beamWidth = 400;
constexpr int widestBranching = 32;
/// So many survivors are worth the cost of choosing their trims.
constexpr int trimmedSurvivors = 6;
/// A share that is this far from its ideal, in the logarithm, costs as much as one tolerance. It
/// keeps the block in the shape for which its node voltages were checked.
constexpr double shareFreedom = 0.1;
/// The same for a fan's resistance, which hardly matters inside its range.
constexpr double resistanceFreedom = 3;

/// What is left of a conductance behind a resistance.
double behind(double resistance, double conductance) {
  return conductance / (1 + resistance * conductance);
}

class Search {
public:
  Search(const FanGoal &goal, const PreferredValues &resistors, const PreferredValues &capacitors)
      : goal(goal), resistors(resistors), capacitors(capacitors),
        resistance(std::sqrt(goal.resistance.lower * goal.resistance.upper)) {
    for (int fan = 0; fan < 2; ++fan) {
      first[fan] = count(ideal);
      if (goal.fans[fan].size() > 1)
        for (const FanGoal::Branch &branch : goal.fans[fan])
          ideal.push_back(std::log(resistance / branch.share - branch.source));
    }
    first[2] = count(ideal);
    for (const FanGoal::Lag &lag : goal.lags)
      ideal.push_back(std::log(lag.time * conductanceOf(lag, ideal)));
    linearise();
  }

  NodeValues run() const {
    std::vector<bool> trimmed(ideal.size());
    Choice best = search(trimmed), last = best;
    for (int trims = 1; best.error > 1 && trims < first[2]; ++trims) {
      const std::vector<bool> before = trimmed;
      const std::vector<int> candidates = worthTrimming(last, before);
      last.score = INFINITY;
      for (const int variable : candidates) {
        std::vector<bool> trial = before;
        trial[variable] = true;
        if (Choice choice = search(trial); choice.score < last.score) {
          last = std::move(choice);
          trimmed = trial;
        }
      }
      // Some errors no value can mend, and then a trim is wasted.
      if (last.error <= std::max(1.0, 0.7 * best.error))
        best = last;
    }
    return best.values;
  }

private:
  struct Choice {
    Vector logs;
    NodeValues values;
    /// The worst error, in tolerances.
    double error = 0;
    double score = INFINITY;
  };

  /// The cost is the sum over steps of (factor[step] . (logs - centre))^2. The row of a step has
  /// entries only for its own variable and those of later steps, which are chosen first.
  struct Elimination {
    std::vector<int> order;
    Matrix factor;
    Vector centre;
  };

  struct Partial {
    Vector logs;
    double cost = 0;
  };

  const PreferredValues &seriesOf(int variable) const {
    return variable < first[2] ? resistors : capacitors;
  }

  double conductanceOf(const FanGoal::Lag &lag, Row logs) const {
    double sum = 0;
    for (const int branch : lag.branches)
      sum += std::exp(-logs[first[lag.fan] + branch]);
    return sum;
  }

  int strictCount() const { return count(goal.wanted) + count(goal.lags); }

  /// Exact errors in tolerances: of the samples and the lags, which must be met; then wishes.
  Vector residuals(Row logs) const {
    Vector errors = scaled(goal.wanted, -1), wishes;
    std::array<double, 2> resistances{};
    for (int fan = 0; fan < 2; ++fan) {
      const std::vector<FanGoal::Branch> &branches = goal.fans[fan];
      const double sign = fan == 0 ? 1 : -1;
      if (branches.size() == 1)
        addScaled(errors, sign, branches.front().volts);
      if (branches.size() <= 1)
        continue;
      Vector conductances;
      for (int j = first[fan]; j < first[fan + 1]; ++j)
        conductances.push_back(behind(branches[j - first[fan]].source, std::exp(-logs[j])));
      resistances[fan] = 1 / std::accumulate(conductances.begin(), conductances.end(), 0.0);
      const double drift = std::log(resistances[fan] / resistance);
      wishes.push_back(drift / resistanceFreedom);
      for (int j = 0; j < count(branches); ++j) {
        addScaled(errors, sign * conductances[j] * resistances[fan], branches[j].volts);
        wishes.push_back((logs[first[fan] + j] - ideal[first[fan] + j] - drift) / shareFreedom);
      }
    }
    for (int s = 0; s < count(errors); ++s)
      errors[s] /= goal.tolerances[s];
    for (int k = 0; k < count(goal.lags); ++k) {
      const FanGoal::Lag &lag = goal.lags[k];
      errors.push_back((logs[first[2] + k] - std::log(lag.time * conductanceOf(lag, logs))) /
                       lag.tolerance);
    }
    if (resistances[0] > 0 && resistances[1] > 0)
      wishes.push_back(goal.biasCurrent * (resistances[0] - resistances[1]) /
                       *std::min_element(goal.tolerances.begin(), goal.tolerances.end()));
    errors.insert(errors.end(), wishes.begin(), wishes.end());
    return errors;
  }

  /// By central differences: one row of `slopes` for each variable.
  void linearise() {
    constexpr double step = 1e-5;
    slopes = Matrix(0, count(residuals(ideal)));
    for (int j = 0; j < count(ideal); ++j) {
      Vector above = ideal, below = ideal;
      above[j] += step;
      below[j] -= step;
      slopes.appendRow(scaled(difference(residuals(above), residuals(below)), 0.5 / step));
    }
  }

  /// Gram-Schmidt, taking the trimmed variables first and then always the finest that is left.
  Elimination eliminate(const std::vector<bool> &trimmed) const {
    const int size = count(ideal);
    Elimination result{{}, Matrix(size, size), ideal};
    Matrix rest = slopes;
    Vector error = residuals(ideal), projections;
    std::vector<int> open(size);
    std::iota(open.begin(), open.end(), 0);
    for (int step = 0; step < size; ++step) {
      const auto coarseness = [&](int j) {
        return trimmed[j] ? 0 : norm(rest.row(j)) * seriesOf(j).logStep();
      };
      const int pivot = *std::min_element(
          open.begin(), open.end(), [&](int a, int b) { return coarseness(a) < coarseness(b); });
      const Vector unit = scaled(rest.row(pivot), 1 / norm(rest.row(pivot)));
      for (const int j : open) {
        result.factor(step, j) = dot(unit, rest.row(j));
        addScaled(rest.row(j), -result.factor(step, j), unit);
      }
      projections.push_back(dot(unit, error));
      addScaled(error, -projections.back(), unit);
      result.order.push_back(pivot);
      std::erase(open, pivot);
    }
    for (int step = size - 1; step >= 0; --step) {
      const int j = result.order[step];
      result.centre[j] -=
          (projections[step] + dot(result.factor.row(step), difference(result.centre, ideal))) /
          result.factor(step, j);
    }
    return result;
  }

  /// The best logarithm for the variable of `step`, given the later ones. The others in `logs` are
  /// still at the centre.
  static double bestGiven(const Elimination &elimination, int step, Row logs) {
    const int variable = elimination.order[step];
    double pull = 0;
    for (int j = 0; j < count(logs); ++j)
      pull += elimination.factor(step, j) * (logs[j] - elimination.centre[j]);
    return elimination.centre[variable] - pull / elimination.factor(step, variable);
  }

  /// The logarithm within what the range of the fans' resistance allows for the variable.
  double limited(int variable, double logarithm) const {
    const double reach = std::log(goal.resistance.upper / resistance);
    return std::clamp(logarithm, ideal[variable] - reach, ideal[variable] + reach);
  }

  std::vector<Partial> extend(const std::vector<Partial> &beam, const Elimination &elimination,
                              int step) const {
    const int variable = elimination.order[step];
    const PreferredValues &series = seriesOf(variable);
    const double weight = elimination.factor(step, variable);
    const int reach = static_cast<int>(
        std::clamp(2 / (weight * series.logStep()), 1.0, static_cast<double>(widestBranching)));
    const int lowest = series.indexBelow(limited(variable, -INFINITY));
    const int highest = series.indexBelow(limited(variable, INFINITY)) + 1;

    std::vector<std::tuple<double, int, int>> children;
    for (int parent = 0; parent < count(beam); ++parent) {
      const double best = bestGiven(elimination, step, beam[parent].logs);
      const int below = series.indexBelow(limited(variable, best));
      for (int i = std::max(below + 1 - reach, lowest); i <= std::min(below + reach, highest);
           ++i) {
        const double miss = weight * (series.logAt(i) - best);
        children.emplace_back(beam[parent].cost + miss * miss, parent, i);
      }
    }
    const auto end = children.begin() + std::min(beamWidth, count(children));
    std::nth_element(children.begin(), end - 1, children.end());
    std::sort(children.begin(), end);
    std::vector<Partial> next;
    for (auto child = children.begin(); child != end; ++child) {
      const auto [cost, parent, index] = *child;
      next.push_back({beam[parent].logs, cost});
      next.back().logs[variable] = series.logAt(index);
    }
    return next;
  }

  /// Gauss-Newton on the first `trims` variables of the order, which stay continuous.
  void refine(Vector &logs, const Elimination &elimination, int trims) const {
    constexpr int iterations = 3;
    for (int iteration = 0; iteration < iterations; ++iteration) {
      const Vector gradient = slopes * residuals(logs);
      Vector move(trims);
      const auto entry = [&](int row, int step) {
        return elimination.factor(row, elimination.order[step]);
      };
      for (int i = 0; i < trims; ++i) {
        move[i] = gradient[elimination.order[i]];
        for (int k = 0; k < i; ++k)
          move[i] -= entry(k, i) * move[k];
        move[i] /= entry(i, i);
      }
      for (int i = trims - 1; i >= 0; --i) {
        for (int k = i + 1; k < trims; ++k)
          move[i] -= entry(i, k) * move[k];
        move[i] /= entry(i, i);
        const int j = elimination.order[i];
        logs[j] = std::clamp(logs[j] - move[i], limited(j, -INFINITY) - shareFreedom,
                             limited(j, INFINITY) + shareFreedom);
      }
    }
  }

  /// Completes a survivor with its trims, and keeps it if it beats `best`.
  void judge(Vector logs, const Elimination &elimination, int trims, Choice &best) const {
    std::vector<ResistorPair> pairs(trims > 0 ? logs.size() : 0);
    for (int step = trims - 1; step >= 0; --step)
      logs[elimination.order[step]] =
          limited(elimination.order[step], bestGiven(elimination, step, logs));
    for (int step = trims - 1; step >= 0; --step) {
      refine(logs, elimination, step + 1);
      const int j = elimination.order[step];
      pairs[j] = resistors.nearestPair(std::exp(logs[j]), largestUsualResistance);
      logs[j] = -std::log(pairs[j].conductance());
    }
    const Vector errors = residuals(logs);
    const double error = maxAbs(Row(errors).first(strictCount()));
    // Any choice that meets the goal beats all that do not.
    const double score =
        (error > 1 ? 1e3 * error : error) + norm(Row(errors).subspan(strictCount())) / 4;
    if (score >= best.score)
      return;
    best = {logs, {}, error, score};
    for (int j = 0; j < count(logs); ++j) {
      const double value = seriesOf(j).nearest(std::exp(logs[j]));
      if (j >= first[2])
        best.values.capacitors.push_back(value);
      else
        best.values.resistors[j >= first[1]].push_back(
            trims > 0 && pairs[j].main > 0 ? pairs[j] : ResistorPair{value});
    }
  }

  Choice search(const std::vector<bool> &trimmed) const {
    const int trims = static_cast<int>(std::count(trimmed.begin(), trimmed.end(), true));
    const Elimination elimination = eliminate(trimmed);
    std::vector<Partial> beam{{elimination.centre}};
    for (int step = count(ideal) - 1; step >= trims; --step)
      beam = extend(beam, elimination, step);
    if (trims > 0 && count(beam) > trimmedSurvivors)
      beam.resize(trimmedSurvivors);
    Choice best;
    for (Partial &survivor : beam)
      judge(std::move(survivor.logs), elimination, trims, best);
    return best;
  }

  /// The resistor whose steps are coarsest, and the one that could take out most of the error.
  std::vector<int> worthTrimming(const Choice &choice, const std::vector<bool> &trimmed) const {
    const Vector errors = residuals(choice.logs);
    const Elimination elimination = eliminate(trimmed);
    const int trims = static_cast<int>(std::count(trimmed.begin(), trimmed.end(), true));
    std::pair coarsest{-1.0, 0}, aligned{-1.0, 0};
    for (int j = 0; j < first[2]; ++j) {
      if (trimmed[j])
        continue;
      const Vector column = elimination.factor.column(j);
      const double strength = norm(Row(column).subspan(trims));
      coarsest = std::max(coarsest, {strength, j});
      aligned = std::max(aligned, {std::abs(dot(slopes.row(j), errors)) / strength, j});
    }
    if (coarsest.second == aligned.second)
      return {coarsest.second};
    return {coarsest.second, aligned.second};
  }

  const FanGoal &goal;
  const PreferredValues &resistors, &capacitors;
  double resistance;
  /// The variables are logarithms: the resistors of each fan, then the capacitors.
  std::array<int, 3> first{};
  Vector ideal;
  Matrix slopes;
};

} // namespace

double shareOf(const FanGoal &goal, const NodeValues &values, int fan, int branch) {
  if (values.resistors[fan].empty())
    return 1;
  const auto conductance = [&](int j) {
    return behind(goal.fans[fan][j].source, values.resistors[fan][j].conductance());
  };
  double total = 0;
  for (int j = 0; j < count(goal.fans[fan]); ++j)
    total += conductance(j);
  return conductance(branch) / total;
}

NodeValues chooseFanValues(const FanGoal &goal, const PreferredValues &resistors,
                           const PreferredValues &capacitors) {
  if (goal.fans[0].size() <= 1 && goal.fans[1].size() <= 1)
    return {};
  return Search(goal, resistors, capacitors).run();
}

} // namespace empcc
