#include "driver/tune/Candidates.h"

#include "driver/Emit.h"
#include "frontend/Source.h"
#include "ir/Format.h"

#include <llvm/ADT/StringRef.h>

namespace empcc::tune {
namespace {

/// A candidate of more regions is given up.
constexpr long mostRegions = 20'000;
/// Values are rounded no more coarsely than this share of their range.
constexpr double resolution = 0.002;
/// A figure that does not exist misses its limit by this factor.
constexpr double worstSeverity = 1e3;

bool isLogarithmic(Interval range) { return range.lower * range.upper > 0; }

double warp(double value, Interval range) {
  return isLogarithmic(range) ? std::log(std::abs(value)) : value;
}

double shareOf(const Tunable &tunable, double value) {
  const Interval range = tunable.range;
  if (const Vector &choices = tunable.choices; !choices.empty()) {
    const auto nearest = std::ranges::min_element(
        choices, {}, [&](double choice) { return std::abs(choice - value); });
    return (static_cast<double>(nearest - choices.begin()) + 0.5) / count(choices);
  }
  const double first = warp(range.lower, range), span = warp(range.upper, range) - first;
  return span == 0 ? 0 : (warp(std::clamp(value, range.lower, range.upper), range) - first) / span;
}

double valueAt(const Tunable &tunable, double share) {
  const Interval range = tunable.range;
  if (const int levels = count(tunable.choices))
    return tunable.choices[std::min(static_cast<int>(share * levels), levels - 1)];
  if (share == shareOf(tunable, tunable.value))
    return std::clamp(tunable.value, range.lower, range.upper);
  const auto exact = [&](double x) {
    const double warped = std::lerp(warp(range.lower, range), warp(range.upper, range), x);
    return isLogarithmic(range) ? std::copysign(std::exp(warped), range.lower) : warped;
  };
  const double value = exact(share), allowed = std::abs(exact(share + resolution / 2) - value);
  double rounded = value;
  for (int digits = 1; digits <= 17; ++digits) {
    llvm::StringRef(formatNumber(value, digits)).getAsDouble(rounded);
    if (std::abs(rounded - value) <= allowed)
      break;
  }
  return std::clamp(rounded, range.lower, range.upper);
}

int sizeOf(const Module &module) {
  if (!module.circuit)
    return lawCount(*module.policy);
  int parts = 0;
  for (const Block &block : module.circuit->blocks)
    parts += count(block.components);
  return parts;
}

} // namespace

bool Candidate::isStable() const {
  return score && !score->diverged && !score->extraPulses && score->spectralRadius < 1;
}

bool Candidate::meetsSpecification() const {
  return isStable() && std::ranges::all_of(score->expectations, &Score::Item::isMet);
}

double costOfUnstable(const Candidate &candidate) {
  if (!candidate.score)
    return 1e3 * metCost;
  const Score &score = *candidate.score;
  return metCost * (100 + std::log(std::min(1e-3 + score.spectralRadius, 1e9)) + score.diverged +
                    score.extraPulses);
}

double Candidate::cost() const {
  if (!isStable())
    return costOfUnstable(*this);
  const double unspared = std::max(score->spectralRadius - sparingRadius, 0.0);
  if (!meetsSpecification()) {
    double squares = unspared * unspared;
    for (const Score::Item &item : score->expectations)
      squares += std::pow(std::log(std::clamp(item.severity, 1.0, worstSeverity)), 2);
    return metCost * (1 + std::min(std::sqrt(squares), 50.0));
  }
  // The widest margin is the greatest product of the margins. A figure that the tunables cannot
  // move, such as a current at its limit, then drops out, where it would decide a minimum.
  double logMargins = 0;
  for (const Score::Item &item : score->expectations)
    logMargins += std::log(std::clamp(1 - item.severity, 1e-6, 1.0));
  const double margin = score->expectations.empty()
                            ? 1 - score->spectralRadius
                            : std::exp(logMargins / count(score->expectations));
  // The radius counts in whole per cent, so that a slow pole's last digits do not outrank parts.
  return 1e8 * std::ceil(100 * unspared) + 1e6 * std::min(warnings, 99) + parts +
         0.99 * (1 - margin);
}

Candidates::Candidates(const SourceFile &file, std::vector<Tunable> tunables,
                       const Options &options, std::vector<Part> catalog, Observer &observer)
    : tunables(std::move(tunables)), file(file), options(options), catalog(std::move(catalog)),
      observer(observer) {
  PipelineOptions &pipeline = this->options.pipeline;
  pipeline.pass.maxRegions = std::min(pipeline.pass.maxRegions, mostRegions);
  pipeline.printAfterAll = false;
  for (const Tunable &tunable : this->tunables)
    defined.push_back(std::erase_if(this->options.frontend.definitions, [&](llvm::StringRef text) {
                        return text.split('=').first.trim() == tunable.name;
                      }) > 0);
}

Space Candidates::space() const {
  Space space;
  for (const Tunable &tunable : tunables)
    space.levels.push_back(count(tunable.choices));
  return space;
}

Point Candidates::pointOf(const Vector &values) const {
  Point point;
  for (int i = 0; i < count(tunables); ++i)
    point.push_back(shareOf(tunables[i], values[i]));
  return point;
}

Point Candidates::start() const {
  Vector values;
  for (const Tunable &tunable : tunables)
    values.push_back(tunable.value);
  return pointOf(values);
}

const Candidate &Candidates::at(const Point &point) {
  Vector values;
  for (int i = 0; i < count(tunables); ++i)
    values.push_back(valueAt(tunables[i], point[i]));
  {
    const std::lock_guard lock(mutex);
    if (const auto found = known.find(values); found != known.end())
      return found->second;
  }
  Candidate candidate = judge(values);
  const std::lock_guard lock(mutex);
  const auto [entry, isNew] = known.try_emplace(values, std::move(candidate));
  observer.progress += isNew;
  return entry->second;
}

SourceFile Candidates::fileWith(const Vector &values) const {
  std::vector<Replacement> replacements;
  for (int i = 0; i < count(tunables); ++i)
    if (defined[i] || values[i] != tunables[i].value)
      replacements.push_back({tunables[i].valueText, tunables[i].spell(values[i])});
  return {file.path, replaceInSource(file.bytes, std::move(replacements))};
}

bool Candidates::advance(Module &module, bool whole, Diagnostics &diagnostics) const {
  const Stage stage = whole && module.problem.board->declared
                          ? Stage::Circuit
                          : simulationStage(module.problem, options.simulation);
  Observer unheard;
  return runPasses(
             module, {stage, "--emit=tuned"}, options.pipeline, [&] { return catalog; },
             diagnostics, unheard)
      .has_value();
}

std::optional<Module> Candidates::build(const Vector &values, bool whole,
                                        Diagnostics &diagnostics) const {
  SourceFile edited = fileWith(values);
  const auto source = decodeSource(edited.path, std::move(edited.bytes), {}, diagnostics);
  auto module = source ? readModule(*source, options, diagnostics) : std::nullopt;
  return module && advance(*module, whole, diagnostics) ? std::move(module) : std::nullopt;
}

Candidate Candidates::judge(const Vector &values) const {
  Diagnostics diagnostics;
  std::optional<Module> module = build(values, false, diagnostics);
  if (!module)
    return {values};
  Candidate candidate{values, scoreDesign(*module, options.simulation)};
  if (!candidate.meetsSpecification())
    return candidate;
  if (!advance(*module, true, diagnostics))
    return {values};
  candidate.parts = sizeOf(*module);
  candidate.warnings =
      std::ranges::count(diagnostics.all(), Severity::Warning, &Diagnostic::severity);
  return candidate;
}

} // namespace empcc::tune
