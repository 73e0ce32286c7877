#include "simulation/baseline/TypeThree.h"

#include "math/LinearAlgebra.h"
#include "simulation/SteadyState.h"
#include "simulation/stability/Stability.h"

#include <algorithm>
#include <numbers>

namespace empcc {
namespace {

using Complex = std::complex<double>;

constexpr double pi = std::numbers::pi, degree = pi / 180;
constexpr double wantedMargin = 60 * degree;
/// What a further crossover, as at a resonance, must keep.
constexpr double leastMargin = 45 * degree;
constexpr double leastGainMargin = 6;
/// More lead would put the poles over a hundred times above the zeros.
constexpr double mostLead = 160 * degree;
/// Crossovers are tried downwards from a tenth of the switching frequency.
constexpr int triesPerDecade = 40, decades = 4;

/// The plant averaged over a period and linearised at rest, from the duty to the target:
/// der(x) = a x + b d, y = c x + through d.
struct AveragedPlant {
  Matrix a, b, c;
  double through = 0;

  Complex responseAt(double omega) const {
    // (j omega - a) (u + j v) = b, in real numbers.
    int n = a.rows();
    Matrix system(2 * n, 2 * n), right(2 * n, 1);
    system.setBlock(0, 0, -1 * a);
    system.setBlock(n, n, -1 * a);
    system.setBlock(0, n, -omega * Matrix::identity(n));
    system.setBlock(n, 0, omega * Matrix::identity(n));
    right.setBlock(0, 0, b);
    std::optional<Matrix> x = solve(system, right);
    if (!x)
      return NAN;
    return {(c * x->block(0, 0, n, 1))(0, 0) + through, (c * x->block(n, 0, n, 1))(0, 0)};
  }
};

AveragedPlant averagedPlant(const Setup &setup) {
  const System &system = setup.system;
  int n = count(system.plant.states);
  auto equationsOf = [&](int mode) {
    ModeEquations equations(system, setup.restConditions(), mode);
    equations.dynamics.appendRows(substitute(setup.watchedRows, equations.signals));
    return equations.dynamics;
  };
  Matrix open = equationsOf(0), change = equationsOf(1) - open;
  double duty = system.model.restInput.front();
  Matrix mean = open + duty * change, a = mean.block(0, 0, n, n);

  std::optional<Matrix> rest = solve(a, -1 * mean.block(0, n + 1, n, 1));
  Vector point = rest ? rest->column(0) : system.model.restState;
  point.push_back(duty);
  Vector slope = affineAt(change, point);
  return {a, Matrix::fromColumn(Row(slope).first(n)), mean.block(n, 0, 1, n),
          slope[n] + mean(n, n)};
}

Complex responseAt(const TypeThree &design, double omega) {
  Complex s(0, omega), lead = (1.0 + s / design.zero) / (1.0 + s / design.pole);
  return design.integralGain / s * lead * lead;
}

/// Venable's K factor: the zeros and the poles lie the same factor below and above the crossover,
/// which gives the largest integral gain for the lead that is needed.
std::optional<TypeThree> placeAt(double omega, Complex plant, double sign) {
  double lead = std::remainder(wantedMargin - pi / 2 - std::arg(sign * plant), 2 * pi);
  if (!(std::abs(lead) <= mostLead))
    return std::nullopt;
  double factor = std::tan(lead / 4 + pi / 4);
  TypeThree design{sign, omega / factor, omega * factor};
  design.integralGain /= std::abs(responseAt(design, omega) * plant);
  design.crossover = omega / (2 * pi);
  design.phaseMargin = (pi + std::arg(responseAt(design, omega) * plant)) / degree;
  return design;
}

bool stabilises(const TypeThree &design, const AveragedPlant &plant) {
  int n = plant.a.rows(), own = TypeThree::stateCount;
  Matrix duty(1, n + own), error(1, n + own), closed(n + own, n + own), input(n + own, 1);
  duty.setBlock(0, n, {{1, design.lag1Gain(), design.lag2Gain()}});
  error.setBlock(0, 0, -1 * plant.c);
  error = error - plant.through * duty;

  Matrix dynamics = design.dynamics(), errorInput(n + own, 1);
  closed.setBlock(0, 0, plant.a);
  closed.setBlock(n, n, dynamics.block(0, 1, own, own));
  input.setBlock(0, 0, plant.b);
  errorInput.setBlock(n, 0, dynamics.block(0, 0, own, 1));
  return std::ranges::all_of(eigenvalues(closed + input * duty + errorInput * error),
                             [](Complex pole) { return pole.real() < 0; });
}

struct BodePoint {
  double omega;
  Complex plant;
};

/// Up to ten times the switching frequency, and more closely about each resonance.
std::vector<BodePoint> bodePlot(const AveragedPlant &plant, double switching) {
  constexpr int perDecade = 100, aboutResonance = 20;
  Vector omegas;
  for (int i = -(decades + 2) * perDecade; i <= perDecade; ++i)
    omegas.push_back(switching * std::pow(10, static_cast<double>(i) / perDecade));
  for (Complex pole : eigenvalues(plant.a))
    for (int i = -aboutResonance; i <= aboutResonance && pole.imag() > 0; ++i)
      if (double omega = pole.imag() + i * pole.real() / 4; omega > 0)
        omegas.push_back(omega);
  std::ranges::sort(omegas);
  std::vector<BodePoint> points;
  for (double omega : omegas)
    points.push_back({omega, plant.responseAt(omega)});
  return points;
}

/// Sets the gain margin, and says whether that and the margin at every crossover will do.
bool measureMargins(TypeThree &design, std::span<const BodePoint> bode) {
  design.gainMargin = INFINITY;
  Complex last = NAN;
  for (const BodePoint &point : bode) {
    Complex loop = responseAt(design, point.omega) * point.plant;
    if ((std::abs(last) - 1) * (std::abs(loop) - 1) < 0 && std::abs(std::arg(-loop)) < leastMargin)
      return false;
    if (last.imag() * loop.imag() < 0) {
      double gain = -std::lerp(last.real(), loop.real(), last.imag() / (last - loop).imag());
      if (gain > 0 && gain < 1)
        design.gainMargin = std::min(design.gainMargin, -20 * std::log10(gain));
    }
    last = loop;
  }
  return design.gainMargin >= leastGainMargin;
}

/// Whether the switched loop is nowhere unstable. A corner that fails moves to the front, where the
/// next design meets it first.
bool survives(const TypeThree &design, const Setup &setup,
              std::span<std::vector<Setting>> corners) {
  Controller controller = baselineController(setup.system, design);
  auto failed = std::ranges::find_if(corners, [&](const std::vector<Setting> &settings) {
    return analyseCorner(setup, controller, settings).isUnstable();
  });
  if (failed == corners.end())
    return true;
  std::iter_swap(corners.begin(), failed);
  return false;
}

/// The designs that suit the averaged plant at rest, from the highest crossover down.
std::vector<TypeThree> candidates(const Setup &setup) {
  AveragedPlant plant = averagedPlant(setup);
  double switching = 2 * pi / setup.system.period;
  std::vector<BodePoint> bode = bodePlot(plant, switching);
  Interval bounds = setup.problem.controls.front().bounds;
  std::vector<TypeThree> designs;
  for (int i = 0; i <= decades * triesPerDecade; ++i) {
    double omega = switching / 10 * std::pow(10, -static_cast<double>(i) / triesPerDecade);
    Complex response = plant.responseAt(omega);
    for (double sign : {1, -1})
      if (std::optional<TypeThree> design = placeAt(omega, response, sign);
          design && stabilises(*design, plant) && measureMargins(*design, bode)) {
        design->duty = {std::max(0.0, bounds.lower), std::min(1.0, bounds.upper)};
        designs.push_back(*design);
      }
  }
  return designs;
}

} // namespace

Matrix TypeThree::dynamics() const {
  return {{integralGain, 0, 0, 0}, {pole, 0, -pole, 0}, {0, 0, pole, -pole}};
}

bool admitsTypeThree(const Problem &problem) {
  if (!problem.system)
    return false;
  const Plant &plant = problem.system->plant;
  return plant.continuous && plant.inputs.size() == 1 && plant.switches.size() == 1 &&
         problem.system->targets.size() == 1;
}

std::optional<TypeThree> designTypeThree(const Problem &problem, Diagnostics &diagnostics) {
  if (!admitsTypeThree(problem)) {
    diagnostics
        .error(problem.location, "the type-III baseline needs a converter with one 'pwm' input, "
                                 "no other input and one target")
        .help("leave out --baseline");
    return std::nullopt;
  }
  Setup setup(problem, 0);
  std::vector<TypeThree> designs = candidates(setup);
  CornerSettings corners = cornerSettings(setup), nominal{{corners.settings.front()}};
  for (CornerSettings *places : {&corners, &nominal})
    for (const TypeThree &design : designs)
      if (survives(design, setup, places->settings))
        return design;
  diagnostics
      .error(problem.location, "no type-III compensator gives this plant 60 degrees of phase "
                               "margin and 6 dB of gain margin")
      .help("leave out --baseline, or damp the plant's resonances");
  return std::nullopt;
}

} // namespace empcc
