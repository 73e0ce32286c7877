#include "tools/SimulationFlags.h"

#include "driver/OutputKinds.h"
#include "frontend/values/Units.h"
#include "tools/Command.h"

#include <llvm/Support/CommandLine.h>

#include <algorithm>
#include <charconv>

namespace empcc {
namespace {

namespace cl = llvm::cl;
using TextOption = cl::opt<std::string>;

cl::opt<bool> asBuilt("as-built", cl::cat(optionCategory()),
                      cl::desc("simulate the circuit's values and rails, not the exact law"));
cl::opt<bool> sampled("sampled", cl::cat(optionCategory()),
                      cl::desc("simulate the controller as the C code's step function runs it"));
TextOption baseline("baseline", cl::cat(optionCategory()), cl::ValueOptional,
                    cl::value_desc("KIND"),
                    cl::desc("compare with classical controllers: type3, current-mode, or both"));
cl::opt<int> monteCarlo("monte-carlo", cl::cat(optionCategory()), cl::value_desc("N"),
                        cl::desc("make N runs of each scenario with random tolerances"));
cl::opt<unsigned long long> seed("seed", cl::cat(optionCategory()), cl::value_desc("S"),
                                 cl::init(1),
                                 cl::desc("the seed of the random runs or of tuning (default: 1)"));
cl::opt<int> onlyRun("run", cl::cat(optionCategory()), cl::value_desc("K"),
                     cl::desc("make only run K of the sweep, or of the random runs"));
TextOption delay("delay", cl::cat(optionCategory()), cl::value_desc("TIME"),
                 cl::desc("sample this long before each period starts, as in 200ns"));
TextOption band("band", cl::cat(optionCategory()), cl::value_desc("SHARE"),
                cl::desc("the settling band (default: the scenario's, or 2%)"));

TextOption switchResistance("switch-resistance", cl::cat(optionCategory()), cl::value_desc("OHMS"),
                            cl::desc("testbench: of each closed power switch"));
TextOption deadTime("dead-time", cl::cat(optionCategory()), cl::value_desc("TIME"),
                    cl::desc("testbench: while both halves of a bridge are open"));
TextOption driverDelay("driver-delay", cl::cat(optionCategory()), cl::value_desc("TIME"),
                       cl::desc("testbench: from the modulator to the switches"));
TextOption shunt("shunt", cl::cat(optionCategory()), cl::value_desc("OHMS"),
                 cl::desc("testbench: in series with each sensed inductor"));
TextOption senseBandwidth("sense-bandwidth", cl::cat(optionCategory()), cl::value_desc("FREQUENCY"),
                          cl::desc("testbench: of each current-sense amplifier"));

struct StageOption {
  const TextOption &option;
  double spice::PowerStage::*field;
  std::string_view unit;
  const char *example;
};

const StageOption stageOptions[] = {
    {switchResistance, &spice::PowerStage::switchResistance, "Ohm", "5mOhm"},
    {deadTime, &spice::PowerStage::deadTime, "s", "20ns"},
    {driverDelay, &spice::PowerStage::driverDelay, "s", "20ns"},
    {shunt, &spice::PowerStage::shunt, "Ohm", "10mOhm"},
    {senseBandwidth, &spice::PowerStage::senseBandwidth, "Hz", "2.2MHz"}};

std::string flagOf(const cl::Option &option) { return "--" + option.ArgStr.str(); }

/// A finite number that is not negative: bare, or with `unit` and any SI prefix.
std::optional<double> parseAmount(std::string_view text, std::string_view unit) {
  double value = 0;
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (failure != std::errc() || !std::isfinite(value) || value < 0)
    return std::nullopt;
  text.remove_prefix(end - text.data());
  if (text.empty())
    return value;
  if (unit == "%")
    return text == unit ? std::optional(value / 100) : std::nullopt;
  const auto given = frontend::findUnit(text), wanted = frontend::findUnit(unit);
  if (!given || !text.ends_with(unit) || given->dimension != wanted->dimension)
    return std::nullopt;
  return value / std::pow(10.0, -given->decades);
}

std::nullopt_t reject(Diagnostics &diagnostics, std::string message, std::string remedy) {
  diagnostics.error({}, std::move(message)).help(std::move(remedy));
  return std::nullopt;
}

std::optional<double> amountOf(const TextOption &option, std::string_view unit, const char *example,
                               Diagnostics &diagnostics) {
  if (const std::optional<double> amount = parseAmount(option, unit))
    return amount;
  return reject(diagnostics, flagOf(option) + " cannot be '" + option + "'",
                "write an amount that is not negative, as in " + flagOf(option) + "=" + example);
}

/// It also takes the values of a flag that is only on or off.
bool readBaseline(SimulationOptions &options) {
  const auto isOneOf = [](std::initializer_list<std::string_view> words) {
    return std::ranges::count(words, std::string_view(baseline.getValue())) > 0;
  };
  if (baseline.getNumOccurrences() == 0 || isOneOf({"false", "False", "FALSE", "0"}))
    return true;
  options.baseline = true;
  if (isOneOf({"type3", "current-mode"}))
    options.rival = isOneOf({"type3"}) ? RivalKind::TypeThree : RivalKind::CurrentMode;
  return options.rival || isOneOf({"", "both", "true", "True", "TRUE", "1"});
}

std::optional<SimulationOptions> sharedOptions(Diagnostics &diagnostics) {
  SimulationOptions options{asBuilt, false, monteCarlo, seed};
  if (!readBaseline(options))
    return reject(diagnostics, "--baseline cannot be '" + baseline + "'",
                  "write --baseline, --baseline=type3 or --baseline=current-mode");
  if (monteCarlo.getNumOccurrences() > 0 && monteCarlo < 1)
    return reject(diagnostics, "--monte-carlo needs at least one run", "write --monte-carlo=500");
  if (onlyRun < 0)
    return reject(diagnostics, "--run cannot be negative", "runs are numbered from 0");
  if (onlyRun.getNumOccurrences() > 0)
    options.run = onlyRun;
  if (band.getNumOccurrences() > 0) {
    options.band = parseAmount(band, "%");
    if (!options.band || *options.band == 0 || *options.band >= 1)
      return reject(diagnostics, "--band cannot be '" + band + "'",
                    "write a share between 0 and 100%, as in --band=1%");
  }
  return options;
}

std::optional<SimulationOptions> ownSimulatorOptions(Diagnostics &diagnostics) {
  for (const StageOption &entry : stageOptions)
    if (entry.option.getNumOccurrences() > 0)
      return reject(diagnostics, flagOf(entry.option) + " applies only to --emit=testbench",
                    "to simulate a loss, write it in the plant's equations");
  if (sampled && asBuilt)
    return reject(diagnostics, "--sampled runs a processor, and --as-built a circuit",
                  "choose one");
  std::optional<SimulationOptions> options = sharedOptions(diagnostics);
  if (options)
    options->sampled = sampled;
  if (!options || delay.getNumOccurrences() == 0)
    return options;
  options->delay = amountOf(delay, "s", "200ns", diagnostics);
  return options->delay ? options : std::nullopt;
}

std::optional<SimulationOptions> testbenchOptions(spice::PowerStage &stage,
                                                  Diagnostics &diagnostics) {
  if (sampled)
    return reject(diagnostics, "--sampled does not apply to a testbench, which runs the circuit",
                  "use it with --emit=metrics or --emit=waves");
  if (delay.getNumOccurrences() > 0)
    return reject(diagnostics, "--delay does not apply to a testbench, whose circuit has its own",
                  "use --driver-delay or --sense-bandwidth");
  const std::optional<SimulationOptions> shared = sharedOptions(diagnostics);
  if (!shared)
    return std::nullopt;
  for (const StageOption &entry : stageOptions) {
    if (entry.option.getNumOccurrences() == 0)
      continue;
    const auto amount = amountOf(entry.option, entry.unit, entry.example, diagnostics);
    if (!amount)
      return std::nullopt;
    stage.*entry.field = *amount;
  }
  return shared;
}

/// The tuner judges every `expect` on its whole sweep, and the seed is that of its search.
bool checkPurposes(const Options &options, Diagnostics &diagnostics) {
  const bool tunes = options.kind->rewritesSource;
  if (!tunes && seed.getNumOccurrences() > 0 && monteCarlo == 0)
    reject(diagnostics, "--seed is for random runs", "add --monte-carlo=500");
  const std::pair<const char *, bool> notForTuning[] = {
      {"--monte-carlo", monteCarlo.getNumOccurrences() > 0},
      {"--run", onlyRun.getNumOccurrences() > 0},
      {"--baseline", baseline.getNumOccurrences() > 0},
      {"--scenario", !options.scenario.empty()},
      {"--verify", options.verify}};
  for (const auto &[flag, given] : notForTuning)
    if (tunes && given)
      reject(diagnostics, std::string(flag) + " does not apply to --emit=tuned",
             "tune first, and use it on the result");
  return diagnostics.errorCount() == 0;
}

} // namespace

bool readSimulationFlags(Options &options, Diagnostics &diagnostics) {
  const OutputKind::Simulator simulator = options.kind->simulator;
  if (simulator == OutputKind::Simulator::None)
    return true;
  const auto simulation = simulator == OutputKind::Simulator::Own
                              ? ownSimulatorOptions(diagnostics)
                              : testbenchOptions(options.powerStage, diagnostics);
  if (simulation)
    options.simulation = *simulation;
  return simulation && checkPurposes(options, diagnostics);
}

} // namespace empcc
