#include "simulation/stability/Stability.h"

#include "ir/Format.h"
#include "math/Parallel.h"
#include "math/Random.h"
#include "simulation/SteadyState.h"

#include <algorithm>
#include <numbers>

namespace empcc {
namespace {

using Kind = Variable::Kind;

/// With more varying values than this, 2^this corners are drawn at random.
constexpr int mostAxes = 10;
constexpr int pointsOverTolerance = 9;

struct Axis {
  Variable variable;
  Interval range;
};

/// Appends the combinations of the axes' ends, the last varying fastest.
void appendVertices(std::span<const Axis> axes, CornerSettings &corners) {
  int size = count(axes);
  bool sampled = size > mostAxes;
  corners.sampled = corners.sampled || sampled;
  Random random(1);
  for (int vertex = 0; vertex < 1 << std::min(size, mostAxes); ++vertex) {
    std::vector<Setting> &settings = corners.settings.emplace_back();
    for (int i = 0; i < size; ++i) {
      bool upper = sampled ? random.below(2) : vertex >> (size - 1 - i) & 1;
      settings.push_back({axes[i].variable, upper ? axes[i].range.upper : axes[i].range.lower});
    }
  }
}

Conditions conditionsWith(const Setup &setup, std::span<const Setting> settings) {
  Conditions conditions = setup.restConditions();
  for (const Setting &setting : settings)
    apply(setting, conditions);
  return conditions;
}

bool restsOnBound(const Loop &loop, Row state) {
  const Setup &setup = loop.setup();
  for (int i = 0; i < count(setup.problem.controls); ++i) {
    Interval bounds = setup.problem.controls[i].bounds;
    double value = state[loop.firstControl() + i];
    if (std::min(value - bounds.lower, bounds.upper - value) <=
        tolerance::regionRadius * setup.halfRanges[setup.layout.inputs + i])
      return true;
  }
  return false;
}

/// The parameters that the board does not simply sense or hold.
std::vector<int> estimatedParameters(const Setup &setup, const Controller &exact) {
  int sensors = exact.sensors.rows(), filters = exact.dynamics.rows();
  Matrix signals = Matrix::identity(setup.layout.size + 1), sources = exact.sensors;
  sources.appendRows(Matrix(filters, signals.cols()));
  sources.appendRows(
      signals.block(setup.layout.inputs, 0, count(setup.problem.controls), signals.cols()));
  Matrix gaps = substitute(exact.parameters, sources) - trueParameters(setup.system);
  std::vector<int> estimated;
  for (int i = 0; i < gaps.rows(); ++i)
    if (maxAbs(gaps.row(i)) > tolerance::rank ||
        maxAbs(exact.parameters.row(i).subspan(sensors, filters)) > 0)
      estimated.push_back(i);
  return estimated;
}

/// The mean of each watched signal over one period.
class PeriodMean : public Loop::Observer {
public:
  explicit PeriodMean(const Setup &setup)
      : setup(setup), means(setup.watched.size()), last(means) {}

  void see(const Snapshot &snapshot) override {
    for (int i = 0; i < count(means); ++i) {
      double value = snapshot.signal(setup.layout.size + i);
      means[i] += (snapshot.position - position) / setup.steps * (value + last[i]) / 2;
      last[i] = value;
    }
    position = snapshot.position;
  }

  double operator[](int signal) const { return means[signal]; }

private:
  const Setup &setup;
  Vector means, last;
  double position = 0;
};

/// Appends to each curve its value in the loop's steady state.
void appendErrors(Loop &loop, std::span<const int> estimated, EstimatorError &curves) {
  const Setup &setup = loop.setup();
  std::optional<SteadyState> steady = findSteadyState(loop);
  Vector state = steady ? steady->state : Vector(loop.stateSize(), NAN);
  Vector believed(setup.problem.domain.dimension()), signals;
  loop.readParameters(state, 0, believed);
  for (int i = 0; i < setup.layout.size; ++i)
    signals.push_back(loop.snapshot(state, 0).signal(i));
  Vector errors = difference(believed, affineAt(trueParameters(setup.system), signals));
  for (int i = 0; i < count(estimated); ++i)
    curves.estimates[i].errors.push_back(errors[estimated[i]]);

  PeriodMean means(setup);
  loop.advance(state, 0, setup.steps, &means);
  for (int i = 0; i < count(curves.targets); ++i)
    curves.targets[i].errors.push_back(means[i] - setup.system.targets[i].value);
}

std::vector<EstimatorError> estimatorErrors(const Module &module) {
  Setup setup(module.problem, 0);
  Controller controller = exactController(module);
  std::vector<int> estimated = estimatedParameters(setup, controller);
  const std::vector<PlantParameter> &parameters = setup.system.plant.parameters;
  std::vector<EstimatorError> all;
  for (int i = 0; i < count(parameters) && !estimated.empty(); ++i) {
    if (parameters[i].tolerance == 0)
      continue;
    EstimatorError &curves = all.emplace_back(EstimatorError{i});
    for (int parameter : estimated)
      curves.estimates.push_back({setup.problem.domain.parameters[parameter]});
    for (const Target &target : setup.system.targets)
      curves.targets.push_back({target});
    for (int point = 0; point < pointsOverTolerance; ++point) {
      double share = 2.0 * point / (pointsOverTolerance - 1) - 1;
      Setting setting{{Kind::PlantParameter, i},
                      parameters[i].nominal + share * parameters[i].tolerance};
      Loop loop(setup, controller, conditionsWith(setup, {&setting, 1}));
      curves.values.push_back(setting.value);
      appendErrors(loop, estimated, curves);
    }
  }
  return all;
}

std::string placeOf(const System &system, const Corner &corner) {
  return corner.settings.empty() ? "at rest" : "with " + describe(system, corner.settings);
}

/// Of corners whose radii differ only by the error of a Jacobian, one in the domain is taken.
int worstOf(std::span<const Corner> corners) {
  constexpr double sameRadius = 1e-6;
  auto weight = [](const Corner &corner) {
    double radius = corner.spectralRadius.value_or(-1);
    return std::pair(corner.isUnstable(), corner.inDomain ? radius + sameRadius : radius);
  };
  return static_cast<int>(std::ranges::max_element(corners, {}, weight) - corners.begin());
}

void giveVerdict(const System &system, Stability &stability) {
  const std::vector<Corner> &corners = stability.corners;
  const Corner &worst = corners[stability.worstCorner];
  auto unsteady = std::ranges::find_if(corners, [](auto &at) { return !at.spectralRadius; });
  if (worst.isUnstable()) {
    stability.verdict = Stability::Verdict::Unstable;
    stability.reason = "its spectral radius is " + formatNumber(*worst.spectralRadius, 5);
    if (worst.frequency > 0)
      stability.reason += ", for an oscillation at " + formatQuantity(worst.frequency, "Hz") + ",";
    stability.reason += " " + placeOf(system, worst);
    if (!worst.inDomain)
      stability.reason += " (a steady state outside the domain)";
  } else if (!stability.certificate.holds) {
    stability.reason = stability.certificate.reason;
  } else if (unsteady != corners.end()) {
    stability.reason = "no steady state was found " + placeOf(system, *unsteady);
  } else if (!isStableRadius(*worst.spectralRadius)) {
    stability.reason = "the spectral radius is 1 " + placeOf(system, worst);
  } else {
    stability.verdict = Stability::Verdict::Certified;
  }
}

} // namespace

bool Corner::isUnstable() const { return spectralRadius && isUnstableRadius(*spectralRadius); }

std::string_view nameOf(Stability::Verdict verdict) {
  if (verdict == Stability::Verdict::Unstable)
    return "unstable";
  return verdict == Stability::Verdict::Certified ? "certified" : "not certified";
}

CornerSettings cornerSettings(const Setup &setup) {
  const Plant &plant = setup.system.plant;
  std::vector<Axis> axes;
  for (int i = 0; i < count(plant.parameters); ++i)
    if (const PlantParameter &part = plant.parameters[i]; part.tolerance > 0)
      axes.push_back({{Kind::PlantParameter, i},
                      {part.nominal - part.tolerance, part.nominal + part.tolerance}});
  size_t toleranced = axes.size();
  for (int i = 0; i < count(plant.disturbances); ++i)
    axes.push_back({{Kind::Disturbance, i}, setup.rangeOf({Kind::Disturbance, i})});

  CornerSettings corners;
  corners.settings.emplace_back();
  if (!plant.disturbances.empty())
    appendVertices(std::span(axes).subspan(toleranced), corners);
  if (toleranced > 0)
    appendVertices(axes, corners);
  return corners;
}

Corner analyseCorner(const Setup &setup, Controller controller, std::vector<Setting> settings) {
  Loop loop(setup, controller, conditionsWith(setup, settings));
  Corner corner{std::move(settings)};
  std::optional<SteadyState> steady = findSteadyState(loop);
  if (!steady)
    return corner;
  corner.spectralRadius = steady->spectralRadius();
  corner.frequency =
      std::abs(std::arg(steady->dominantPole)) / (2 * std::numbers::pi * setup.system.period);
  corner.saturated = restsOnBound(loop, steady->state);

  const Domain &domain = setup.problem.domain;
  Vector point(domain.dimension());
  loop.advance(steady->state, 0, setup.samplePosition);
  loop.readParameters(steady->state, setup.samplePosition, point);
  corner.inDomain =
      contains(domain.scaledPolytope(), domain.pointToScaled(point), tolerance::regionRadius);
  return corner;
}

Stability analyseStability(const Module &module, const Controller &controller, double delay) {
  Setup setup(module.problem, delay);
  CornerSettings places = cornerSettings(setup);
  Stability result{.certificate = certify(module),
                   .corners = std::vector<Corner>(places.settings.size()),
                   .cornersSampled = places.sampled,
                   .delay = delay,
                   .estimatorErrors = estimatorErrors(module)};
  std::vector<Corner> &corners = result.corners;
  parallelFor(count(corners),
              [&](int i) { corners[i] = analyseCorner(setup, controller, places.settings[i]); });
  result.worstCorner = worstOf(corners);
  giveVerdict(setup.system, result);
  return result;
}

} // namespace empcc
