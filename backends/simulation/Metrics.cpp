#include "backends/simulation/Metrics.h"

#include "backends/simulation/MetricsParts.h"
#include "ir/Format.h"

#include <algorithm>

namespace empcc {
namespace {

using llvm::StringRef;

constexpr int metricsDigits = 9;

class MetricsWriter : JsonWriter {
public:
  MetricsWriter(const Problem &problem, const Study &study, llvm::raw_ostream &out)
      : JsonWriter(out, metricsDigits), problem(problem), system(*problem.system), study(study) {}

  void write() {
    object([&] {
      text("controller", problem.name);
      flag("as_built", study.options.asBuilt);
      flag("passed", study.meetsExpectations);
      objects("scenarios", study.scenarios, [&](const auto &each) { writeScenario(each); });
      attributeObject("stability", [&] { writeStability(study.stability); });
      writeResponsesAndRivals(system, study, *this);
    });
  }

private:
  void writeScenario(const ScenarioStudy &studied) {
    scenario = &studied.scenario;
    text("name", scenario->name);
    number("duration", scenario->duration);
    number("band_percent", 100 * scenario->band);
    number("delay", scenario->delay);
    writeBatches(studied.sweep, studied.monteCarlo);
    for (int i = 0; i < count(studied.rivals); ++i)
      attributeObject(keyOf(study.rivals[i].rival.kind),
                      [&] { writeBatches(studied.rivals[i].sweep, studied.rivals[i].monteCarlo); });
    writeLimitsAndComparison(study, studied, *this);
  }

  void writeBatches(const SweepResult &sweep, const std::optional<MonteCarloResult> &random) {
    objects("runs", sweep.runs, [&](const RunResult &run) { writeRun(run); });
    writeExpectations(sweep.expectations);
    if (random)
      attributeObject("monte_carlo", [&] { writeMonteCarlo(*random); });
  }

  double startOf(int window) const { return window == 0 ? 0 : scenario->events[window - 1].time; }

  /// "start" and "events": an object for each window and watched signal.
  template <typename Item, typename Body>
  void writeWindows(const std::vector<std::vector<Item>> &windows, const Body &body) {
    auto writeRange = [&](int first, int end) {
      for (int window = first; window < end; ++window)
        for (int signal = 0; signal < count(windows[window]); ++signal)
          object([&] {
            number("time", startOf(window));
            text("signal", study.watched[signal].name);
            body(windows[window][signal]);
          });
    };
    attributeArray("start", [&] { writeRange(0, 1); });
    attributeArray("events", [&] { writeRange(1, count(windows)); });
  }

  void writeSettings(std::span<const Setting> settings) {
    attributeObject("values", [&] {
      for (const Setting &setting : settings)
        number(system.signalOf(setting.variable).name, setting.value);
    });
  }

  void writeRun(const RunResult &result) {
    number("run", result.run.index);
    writeSettings(result.run.varied);
    if (!result.drawnParts.empty())
      attributeObject("parts", [&] {
        for (const auto &[name, value] : result.drawnParts)
          number(name, value);
      });
    number("spectral_radius", result.spectralRadius.value_or(NAN));
    writeWindows(result.responses, [&](const Response &response) {
      number("goal", response.goal);
      number("scale", response.scale);
      for (Figure figure : allFigures)
        number(figureKeys[figure], figureFactors[figure] * response.figures[figure]);
    });
    attributeObject("incidents", [&] { writeIncidents(result.incidents); });
  }

  void writeIncidents(const Incidents &incidents) {
    if (const auto &left = incidents.leftDomain)
      attributeObject("left_domain", [&] {
        number("time", left->time);
        if (left->parameter >= 0) {
          text("parameter", problem.domain.parameters[left->parameter].name);
          number("value", left->value);
        }
      });
    auto writeTime = [&](StringRef key, std::optional<double> time) {
      if (time)
        attributeObject(key, [&] { number("time", *time); });
    };
    writeTime("infeasible", incidents.infeasible);
    writeTime("diverged", incidents.diverged);
    writeTime("estimator_at_rail", incidents.railed);
    writeTime("unsteady_start", incidents.unsteadyStart ? std::optional(0.0) : std::nullopt);
    if (const auto &found = incidents.oscillation)
      attributeObject("oscillation", [&] {
        number("time", startOf(found->window));
        text("input", problem.controls[found->control].name);
        number("frequency", found->frequency);
        number("swing", found->swing);
      });
  }

  void writeExpectations(const std::vector<ExpectationResult> &results) {
    objects("expectations", results, [&](const ExpectationResult &result) {
      Figure figure = result.expectation.figure;
      const double factor = isExtent(figure) ? 1 : figureFactors[figure];
      text("figure", isExtent(figure) ? nameOf(figure) : figureKeys[figure]);
      number("limit", factor * result.expectation.limit);
      if (isExtent(figure))
        flag("at_least", result.expectation.atLeast);
      flag("passed", result.failedRuns == 0);
      number("failed_runs", result.failedRuns);
      number("worst", factor * result.worst);
      number("run", result.run);
      number("time", startOf(result.window));
      text("signal", result.signalAmong(study.watched).name);
    });
  }

  void writeSpread(const Spread &spread, double factor) {
    number("min", factor * spread.least);
    number("p1", factor * spread.p1);
    number("p5", factor * spread.p5);
    number("median", factor * spread.median);
    number("p95", factor * spread.p95);
    number("p99", factor * spread.p99);
    number("max", factor * spread.most);
    number("worst_run", spread.worstRun);
  }

  void writeMonteCarlo(const MonteCarloResult &result) {
    number("runs", result.runs);
    raw("seed", std::to_string(result.seed));
    number("passed_runs", result.passed);
    number("yield_percent", 100.0 * result.passed / result.runs);
    writeWindows(result.spreads, [&](const ByFigure<Spread> &spreads) {
      for (Figure figure : allFigures)
        attributeObject(figureKeys[figure],
                        [&] { writeSpread(spreads[figure], figureFactors[figure]); });
    });
    writeExpectations(result.expectations);
    attributeObject("incidents", [&] {
      number("left_domain", result.incidents.leftDomain);
      number("infeasible", result.incidents.infeasible);
      number("diverged", result.incidents.diverged);
      number("estimator_at_rail", result.incidents.railed);
      number("unsteady_start", result.incidents.unsteadyStart);
      number("oscillation", result.incidents.oscillation);
    });
    attributeObject("worst", [&] { writeRun(result.worst); });
    auto signal = study.watched.begin();
    objects("envelopes", result.envelopes, [&](const Envelope &envelope) {
      text("signal", signal++->name);
      list("time", envelope.time);
      list("min", envelope.lower);
      list("max", envelope.upper);
    });
  }

  void writeStability(const Stability &stability) {
    text("verdict", nameOf(stability.verdict));
    if (!stability.reason.empty())
      text("reason", stability.reason);
    const Corner &worst = stability.corners[stability.worstCorner];
    number("spectral_radius", worst.spectralRadius.value_or(NAN));
    number("worst_corner", stability.worstCorner);
    number("nominal_spectral_radius", stability.corners.front().spectralRadius.value_or(NAN));
    number("unstable_corners", std::ranges::count_if(stability.corners, &Corner::isUnstable));
    number("delay", stability.delay);
    attributeObject("certificate", [&] { writeCertificate(stability.certificate); });
    objects("estimator_errors", stability.estimatorErrors, [&](const EstimatorError &error) {
      text("parameter", system.plant.parameters[error.parameter].name);
      list("values", error.values);
      writeCurves("estimates", error.estimates);
      writeCurves("targets", error.targets);
    });
    flag("corners_sampled", stability.cornersSampled);
    objects("corners", stability.corners, [&](const Corner &corner) {
      writeSettings(corner.settings);
      number("spectral_radius", corner.spectralRadius.value_or(NAN));
      if (!corner.spectralRadius)
        return;
      number("frequency", corner.frequency);
      flag("saturated", corner.saturated);
      flag("in_domain", corner.inDomain);
      flag("limited", corner.limited);
      if (!system.plant.switches.empty())
        number("pulses", corner.pulses);
      attributeObject("mean_errors", [&] {
        for (int i = 0; i < count(corner.meanErrors); ++i)
          number(system.targets[i].name, corner.meanErrors[i]);
      });
    });
  }

  void writeCurves(StringRef key, const std::vector<EstimatorError::Curve> &curves) {
    attributeObject(key, [&] {
      for (const EstimatorError::Curve &curve : curves)
        list(curve.signal.name, curve.errors);
    });
  }

  void writeCertificate(const Certificate &certificate) {
    flag("holds", certificate.holds);
    Matrix eigenvalues(0, 2);
    for (std::complex<double> value : certificate.eigenvalues)
      eigenvalues.appendRow(Vector{value.real(), value.imag()});
    rows("eigenvalues", eigenvalues);
    if (!certificate.holds) {
      text("reason", certificate.reason);
      return;
    }
    rows("p", certificate.p);
    number("margin", certificate.margin);
    number("feedback_norm", certificate.feedbackNorm);
    writeRanges("covers_alone", certificate.alone);
    writeRanges("covers_together", certificate.together);
  }

  void writeRanges(StringRef key, const std::vector<Interval> &ranges) {
    attributeObject(key, [&] {
      for (int i = 0; i < count(ranges); ++i)
        list(system.plant.disturbances[i].name, Vector{ranges[i].lower, ranges[i].upper});
    });
  }

  const Problem &problem;
  const System &system;
  const Study &study;
  const Scenario *scenario = nullptr;
};

} // namespace

void writeMetrics(const Problem &problem, const Study &study, llvm::raw_ostream &out) {
  MetricsWriter(problem, study, out).write();
  out << '\n';
}

} // namespace empcc
