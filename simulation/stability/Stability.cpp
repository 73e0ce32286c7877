#include "simulation/stability/Stability.h"

#include "ir/Format.h"
#include "math/Parallel.h"
#include "math/Random.h"
#include "simulation/Goals.h"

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

bool restsOnBound(const Setup &setup, Row controls) {
  for (int i = 0; i < count(setup.problem.controls); ++i) {
    Interval bounds = setup.problem.controls[i].bounds;
    double value = controls[i];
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
  const int references = setup.layout.inputs + count(setup.system.plant.disturbances);
  for (int i = 0; i < gaps.rows(); ++i)
    if (std::ranges::count(exact.references, i - references, &Controller::Made::reference) == 0 &&
        (maxAbs(gaps.row(i)) > tolerance::rank ||
         maxAbs(exact.parameters.row(i).subspan(sensors, filters)) > 0))
      estimated.push_back(i);
  return estimated;
}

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

  const Vector means = steady ? surveyPeriod(loop, state).means : Vector(setup.watched.size(), NAN);
  for (int i = 0; i < count(curves.targets); ++i)
    curves.targets[i].errors.push_back(means[i] - setup.system.targets[i].value);
}

std::vector<EstimatorError> estimatorErrors(const Module &module) {
  // A state that is predicted across a delay has no true value to be held against.
  if (hasDelays(module.problem))
    return {};
  Setup setup(module.problem, 0);
  Controller controller = programController(module);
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

void giveVerdict(const System &system, Stability &stability) {
  const std::vector<Corner> &corners = stability.corners;
  const Corner &worst = corners[stability.worstCorner];
  auto unsteady = std::ranges::find_if(corners, [](auto &at) { return !at.spectralRadius; });
  if (worst.isUnstable()) {
    stability.verdict = Stability::Verdict::Unstable;
    stability.reason = describeInstability(system, worst);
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

Conditions conditionsWith(const Setup &setup, std::span<const Setting> settings) {
  Conditions conditions = setup.restConditions();
  for (const Setting &setting : settings)
    apply(setting, conditions);
  return conditions;
}

std::string placeOf(const System &system, const Corner &corner) {
  return corner.settings.empty() ? "at rest" : "with " + describe(system, corner.settings);
}

/// Of corners whose radii differ only by the error of a Jacobian, one in the domain is taken.
int worstCornerOf(std::span<const Corner> corners) {
  constexpr double sameRadius = 1e-6;
  auto weight = [](const Corner &corner) {
    double radius = corner.spectralRadius.value_or(-1);
    return std::pair(corner.isUnstable(), corner.inDomain ? radius + sameRadius : radius);
  };
  return static_cast<int>(std::ranges::max_element(corners, {}, weight) - corners.begin());
}

std::string describeInstability(const System &system, const Corner &corner) {
  std::string text = "its spectral radius is " + formatNumber(*corner.spectralRadius, 5);
  if (corner.frequency > 0)
    text += ", for an oscillation at " + formatQuantity(corner.frequency, "Hz") + ",";
  text += " " + placeOf(system, corner);
  return corner.inDomain ? text : text + " (a steady state outside the domain)";
}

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
  for (int i = 0; i < count(setup.system.references); ++i)
    if (!setup.system.targets.empty() && setup.isDeclared(i) &&
        maxAbs(setup.watchedRows.column(setup.layout.references + i)) > 0)
      axes.push_back({{Kind::Reference, i}, setup.rangeOf({Kind::Reference, i})});

  CornerSettings corners;
  corners.settings.emplace_back();
  if (axes.size() > toleranced)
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
  PeriodSurvey survey = surveyPeriod(loop, steady->state);
  corner.saturated = restsOnBound(setup, survey.controls);
  corner.limited = survey.sample.limited;
  corner.pulses = survey.pulses;
  corner.state = steady->state;
  corner.means = std::move(survey.means);
  corner.references = std::move(survey.references);
  if (controller.isRival)
    return corner;

  const Domain &domain = setup.problem.domain;
  corner.inDomain =
      contains(domain.scaledPolytope(), domain.pointToScaled(loop.sampledParameters()),
               tolerance::regionRadius);
  return corner;
}

std::vector<Corner> analyseCorners(const Module &module, const Setup &setup,
                                   const Controller &controller) {
  const CornerSettings places = cornerSettings(setup);
  std::vector<Corner> corners(places.settings.size());
  parallelFor(count(corners),
              [&](int i) { corners[i] = analyseCorner(setup, controller, places.settings[i]); });
  if (setup.system.targets.empty())
    return corners;
  const Goals goals(module);
  for (Corner &corner : corners) {
    if (!corner.spectralRadius)
      continue;
    const Vector wanted = goals.at(corner.references);
    corner.meanErrors = difference(corner.means, wanted);
    for (int i = 0; i < count(wanted); ++i)
      corner.relativeErrors.push_back(
          corner.meanErrors[i] /
          goals.scaleOf(i, goals.levelOf(i, wanted[i], corner.references), 0));
  }
  return corners;
}

Stability analyseStability(const Module &module, const Controller &controller, double delay) {
  Setup setup(module.problem, delay);
  Stability result{.certificate = certify(module),
                   .corners = analyseCorners(module, setup, controller),
                   .cornersSampled = cornerSettings(setup).sampled,
                   .delay = delay,
                   .estimatorErrors = estimatorErrors(module)};
  result.worstCorner = worstCornerOf(result.corners);
  giveVerdict(setup.system, result);
  return result;
}

} // namespace empcc
