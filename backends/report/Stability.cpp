#include "backends/SourceText.h"
#include "backends/report/Chart.h"
#include "backends/report/Sections.h"
#include "ir/Format.h"

#include <llvm/ADT/StringExtras.h>

#include <algorithm>
#include <cmath>

namespace empcc::report {
namespace {

constexpr int mostCornersListed = 8;

std::string eigenvalueText(std::span<const std::complex<double>> eigenvalues) {
  std::vector<std::string> parts;
  for (const std::complex<double> value : eigenvalues)
    if (value.imag() >= 0)
      parts.push_back(formatNumber(value.real(), 4) +
                      (value.imag() > 0 ? " ± " + formatNumber(value.imag(), 4) + "j" : ""));
  return llvm::join(parts, ", ");
}

Html certificateOf(const System &system, const Certificate &certificate) {
  Html html = element("h3", "Certificate");
  if (!certificate.eigenvalues.empty())
    html += paragraph("At rest the nominal loop has the eigenvalues " +
                      eigenvalueText(certificate.eigenvalues) + ".");
  if (!certificate.holds)
    return html +
           paragraph(marked(Tone::Warning, "There is no certificate: " + certificate.reason + "."));
  html += paragraph(marked(Tone::Good, "It is locally stable") +
                    ", with every parameter measured exactly: in a suitable norm, "
                    "each period shrinks a deviation by at least " +
                    percent(certificate.margin) + ".");
  if (certificate.alone.empty())
    return html;
  Table table("lr", {"Constant disturbance", "Covered alone", "Covered with the others"});
  for (size_t i = 0; i < certificate.alone.size(); ++i) {
    const Signal &signal = system.plant.disturbances[i];
    const auto text = [&](Interval range) {
      return quantity(range.lower, signal.unit) + " to " + quantity(range.upper, signal.unit);
    };
    table.add({signal.name, text(certificate.alone[i]), text(certificate.together[i])});
  }
  return html + table.html();
}

Html radiusChart(std::span<const Corner *const> sorted) {
  Chart chart(Chart::Size::Wide, {"corners, the worst first"}, {"spectral radius"});
  Vector ranks, stable, unstable;
  for (const Corner *corner : sorted) {
    ranks.push_back(count(ranks) + 1);
    stable.push_back(corner->isUnstable() ? NAN : corner->spectralRadius.value_or(NAN));
    unstable.push_back(corner->isUnstable() ? *corner->spectralRadius : NAN);
  }
  chart.addDots(ranks, stable, "ours");
  chart.addDots(ranks, unstable, "baseline");
  chart.addHorizontal(1);
  const std::pair<std::string, std::string> entries[] = {{"dots ours", "stable, below the line"},
                                                         {"dots baseline", "unstable, above it"}};
  return legend(entries) + chart.html();
}

/// What a corner does not set is nominal.
std::string valueAt(const Corner &corner, Variable variable, const System &system) {
  double value = variable.kind == Variable::Kind::PlantParameter
                     ? system.plant.parameters[variable.index].nominal
                     : 0;
  for (const Setting &setting : corner.settings)
    if (setting.variable.kind == variable.kind && setting.variable.index == variable.index)
      value = setting.value;
  return quantity(value, system.signalOf(variable).unit, 4);
}

/// Rounding noise, against the range of the parameter that is estimated.
bool isNegligible(double error, const Signal &signal, const Domain &domain) {
  const auto parameter = std::ranges::find(domain.parameters, signal.name, &Parameter::name);
  return parameter != domain.parameters.end() && error < 1e-9 * parameter->range.width();
}

Html cornersOf(const System &system, const Stability &stability) {
  std::vector<const Corner *> sorted;
  for (const Corner &corner : stability.corners)
    sorted.push_back(&corner);
  std::ranges::stable_sort(sorted, std::greater<>(),
                           [](const Corner *c) { return c->spectralRadius.value_or(1); });
  const std::vector<Setting> &columns = stability.corners.back().settings;
  std::vector<Html> headings;
  for (const Setting &setting : columns)
    headings.push_back(code(system.signalOf(setting.variable).name));
  headings.insert(headings.end(), {"Spectral radius", ""});
  Table table(std::string(columns.size() + 1, 'r') + "l", headings);
  for (int i = 0; i < count(sorted); ++i) {
    const Corner &corner = *sorted[i];
    const bool isNominal = &corner == stability.corners.data();
    if (i >= mostCornersListed && !isNominal)
      continue;
    std::vector<std::string> remarks;
    if (isNominal)
      remarks.emplace_back("nominal");
    if (corner.isUnstable() && corner.frequency > 0)
      remarks.push_back("oscillates at " + quantity(corner.frequency, "Hz"));
    if (corner.saturated)
      remarks.emplace_back("rests on a bound");
    if (!corner.inDomain)
      remarks.emplace_back("outside the domain");
    std::vector<Html> row;
    for (const Setting &column : columns)
      row.emplace_back(valueAt(corner, column.variable, system));
    row.insert(row.end(),
               {corner.spectralRadius ? marked(corner.isUnstable() ? Tone::Bad : Tone::Plain,
                                               formatNumber(*corner.spectralRadius, 4))
                                      : marked(Tone::Warning, "no steady state"),
                llvm::join(remarks, "; ")});
    table.add(row);
  }
  if (sorted.size() == 1)
    return element("h3", "Corners") +
           paragraph("With no tolerance and no disturbance, there is only the nominal point.") +
           table.html();
  return element("h3", "Corners") +
         paragraph(
             "The spectral radius of the exact period map, estimators included, at " +
             std::string(stability.cornersSampled ? "a random choice of " : "") +
             formatCount(count(sorted), "corner") + " of the tolerances and disturbances" +
             (stability.delay > 0 ? ", with a delay of " + quantity(stability.delay, "s") : "") +
             ". Below 1 the loop is stable.") +
         (count(sorted) > mostCornersListed ? radiusChart(sorted) : Html()) + table.html();
}

Html estimatorErrorsOf(const Problem &problem, std::span<const EstimatorError> errors) {
  const System &system = *problem.system;
  Html html;
  for (const EstimatorError &error : errors) {
    const PlantParameter &parameter = system.plant.parameters[error.parameter];
    Html charts;
    std::vector<std::string> largest;
    for (const auto &[curves, what] : {std::pair(&error.estimates, "the estimate of "),
                                       std::pair(&error.targets, "the mean of ")})
      for (const EstimatorError::Curve &curve : *curves) {
        double size = 0;
        for (const double value : curve.errors)
          size = std::fmax(size, std::abs(value));
        if (isNegligible(size, curve.signal, problem.domain))
          continue;
        Chart chart(Chart::Size::Half, parameter,
                    {"error of " + curve.signal.name, curve.signal.unit});
        chart.addLine(error.values, curve.errors, "ours");
        chart.addVertical(parameter.nominal);
        charts += chart.html();

        largest.push_back(what + curve.signal.name + " by up to " +
                          quantity(size, curve.signal.unit));
      }
    if (largest.empty())
      html += paragraph(element("b", parameter.name) + " moves no estimate.");
    else
      html += details(element("b", parameter.name) + " moves " + llvm::join(largest, ", "),
                      element("div", charts, {{"class", "pair"}}));
  }
  return errors.empty() ? html
                        : element("h3", "Steady error of the estimates") +
                              paragraph("Estimates use nominal values. These are the errors while "
                                        "one value of the plant moves over its tolerance.") +
                              html;
}

} // namespace

Html verdictOf(const Stability &stability) {
  constexpr Tone tones[] = {Tone::Good, Tone::Warning, Tone::Bad};
  return marked(tones[static_cast<int>(stability.verdict)], nameOf(stability.verdict));
}

Html stabilitySection(const Problem &problem, const Stability &stability) {
  const System &system = *problem.system;
  return paragraph(element("b", verdictOf(stability)) +
                   (stability.reason.empty()
                        ? ": the certificate holds, and every corner is stable."
                        : ": " + stability.reason + ".")) +
         certificateOf(system, stability.certificate) + cornersOf(system, stability) +
         steadyErrorOf(system, stability.corners) +
         estimatorErrorsOf(problem, stability.estimatorErrors);
}

} // namespace empcc::report
