// The system as text. Statements come in this order:
//
//   system {
//     period 2e-06
//     horizon 5
//     plant Lag continuous { ... }
//     reference r unit "V"
//     reference "r@1" unit "V"
//     reference shift(x) unit "V"
//     preview "r@1" of reference r steps 1
//     previous d
//     model {
//       x = 0.8 x + 0.2 d                    // next(x) for each state, then each output
//       rest [1] [1]                         // states, inputs
//     }
//     target x value 1 shift shift(x) unit "V" = x
//     constraint "x <= 2 V" unit "V" 0 >= x - 2
//     expect phase_margin >= 45
//     scenario step {
//       duration 0.001 band 0.02 delay 0
//       start off
//       start state x = %0
//       noise sensor 0 rms 0.002             // or `= %1`
//       sweep parameter tau in [1e-05, 2e-05]
//       at 0.0005 {
//         reference r = %1 over 1e-06
//       }
//       expect overshoot target 0 event 0 <= 0.1
//       expect min >= 0.9 of x unit "V" = x
//     }
//   }

#include "ir/PlantText.h"
#include "ir/Sections.h"

#include <climits>

namespace empcc {
namespace {

// Each in the order of its enumeration.
const std::string variableWords[] = {"parameter", "state",    "disturbance",
                                     "reference", "previous", "phase"};
const std::string figureWords[] = {"undershoot", "overshoot", "settling", "mean_error",
                                   "ripple",     "max",       "min",      "mean"};
const std::string marginWords[] = {"phase_margin", "gain_margin"};

void printModel(const Model &model, const Plant &plant, TextWriter &out) {
  const auto arguments = TextWriter::names(argumentNames(plant));
  const auto printRows = [&](const Matrix &rows, const std::vector<Signal> &signals) {
    for (int i = 0; i < count(signals); ++i)
      out.line(TextWriter::name(signals[i].name) + " = " + out.affine(rows.row(i), arguments));
  };
  out.open("model");
  printRows(model.next, plant.states);
  printRows(model.outputs, plant.outputs);
  out.line("rest " + out.list(model.restState) + " " + out.list(model.restInput));
  out.close();
}

Model parseModel(TextReader &in, const Plant &plant) {
  const auto arguments = argumentNames(plant);
  const auto parseRows = [&](const std::vector<Signal> &signals) {
    Matrix rows(0, count(arguments) + 1);
    for (int i = 0; i < count(signals) && in.ok(); ++i) {
      in.expect(TextWriter::name(signals[i].name));
      in.expect("=");
      rows.appendRow(in.affine(arguments));
    }
    return rows;
  };
  Model model;
  in.expect("{");
  model.next = parseRows(plant.states);
  model.outputs = parseRows(plant.outputs);
  in.expect("rest");
  model.restState = in.list();
  model.restInput = in.list();
  in.expect("}");
  return model;
}

std::string variableText(Variable variable, const System &system) {
  if (variable.kind == Variable::Kind::Phase)
    return "phase";
  return variableWords[static_cast<int>(variable.kind)] + " " +
         TextWriter::name(system.signalOf(variable).name);
}

Variable parseVariable(TextReader &in, const System &system) {
  const Plant &plant = system.plant;
  const int kind = in.oneOf(variableWords, "a kind of variable");
  if (static_cast<Variable::Kind>(kind) == Variable::Kind::Phase)
    return {Variable::Kind::Phase};
  const std::vector<std::string> names[] = {namesOf(plant.parameters), namesOf(plant.states),
                                            namesOf(plant.disturbances), namesOf(system.references),
                                            namesOf(plant.inputs)};
  return {static_cast<Variable::Kind>(kind), in.oneOf(names[kind], "a variable of this kind")};
}

std::string assignmentText(const Assignment &assignment, const System &system,
                           const TextWriter &out) {
  return variableText(assignment.variable, system) + " = " + formulaText(assignment.value) +
         (assignment.duration != 0 ? " over " + out.number(assignment.duration) : "");
}

Assignment parseAssignment(TextReader &in, const System &system) {
  const Variable variable = parseVariable(in, system);
  in.expect("=");
  return {variable, parseFormula(in, system.plant.formulas), in.accept("over") ? in.number() : 0};
}

void printExpectation(const Expectation &expected, const System &system, TextWriter &out) {
  std::string text = "expect " + figureWords[static_cast<int>(expected.figure)] +
                     (expected.target ? " target " + std::to_string(*expected.target) : "") +
                     (expected.event ? " event " + std::to_string(*expected.event) : "") +
                     (expected.atLeast ? " >= " : " <= ") + out.number(expected.limit);
  if (expected.figure >= Expectation::Figure::Max)
    text += " of " + TextWriter::name(expected.signal.name) + unitText(expected.signal) + " = " +
            out.affine(expected.expression, TextWriter::names(system.signalNames()));
  out.line(text);
}

void printScenario(const Scenario &scenario, const System &system, TextWriter &out) {
  out.open("scenario " + TextWriter::name(scenario.name));
  out.line("duration " + out.number(scenario.duration) + " band " + out.number(scenario.band) +
           " delay " + out.number(scenario.delay));
  if (scenario.startsOff)
    out.line("start off");
  for (const Assignment &assignment : scenario.start)
    out.line("start " + assignmentText(assignment, system, out));
  for (const Scenario::Noise &noise : scenario.noises)
    out.line("noise sensor " + std::to_string(noise.sensor) +
             (noise.value ? " = " + formulaText(*noise.value) : " rms " + out.number(noise.rms)));
  for (const Scenario::Sweep &sweep : scenario.sweeps)
    out.line("sweep " + variableText(sweep.variable, system) + " in " + out.list(sweep.values));
  for (const Scenario::Event &event : scenario.events) {
    out.open("at " + out.number(event.time));
    for (const Assignment &assignment : event.assignments)
      out.line(assignmentText(assignment, system, out));
    out.close();
  }
  for (const Expectation &expected : scenario.expectations)
    printExpectation(expected, system, out);
  out.close();
}

Expectation parseExpectation(TextReader &in, const System &system) {
  Expectation expected;
  expected.location = in.location();
  expected.figure = static_cast<Expectation::Figure>(in.oneOf(figureWords, "a figure"));
  if (in.accept("target"))
    expected.target = in.integer(0, INT_MAX);
  if (in.accept("event"))
    expected.event = in.integer(0, INT_MAX);
  const bool isOfSignal = expected.figure >= Expectation::Figure::Max;
  expected.atLeast = isOfSignal && in.accept(">=");
  if (!expected.atLeast)
    in.expect("<=");
  expected.limit = in.number();
  if (isOfSignal) {
    in.expect("of");
    expected.signal = parseSignalName(in);
    parseUnit(in, expected.signal);
    in.expect("=");
    expected.expression = in.affine(system.signalNames());
  }
  return expected;
}

Scenario::Noise parseNoise(TextReader &in, const System &system) {
  in.expect("sensor");
  Scenario::Noise noise{in.integer(0, INT_MAX)};
  if (in.accept("rms")) {
    noise.rms = in.number();
  } else {
    in.expect("=");
    noise.value = parseFormula(in, system.plant.formulas);
  }
  return noise;
}

Scenario parseScenario(TextReader &in, const System &system) {
  Scenario scenario;
  scenario.location = in.location();
  scenario.name = in.name();
  in.expect("{");
  in.expect("duration");
  scenario.duration = in.number();
  if (in.accept("band"))
    scenario.band = in.number();
  if (in.accept("delay"))
    scenario.delay = in.number();
  while (in.accept("start"))
    if (in.accept("off"))
      scenario.startsOff = true;
    else
      scenario.start.push_back(parseAssignment(in, system));
  while (in.accept("noise"))
    scenario.noises.push_back(parseNoise(in, system));
  while (in.accept("sweep")) {
    const Variable variable = parseVariable(in, system);
    in.expect("in");
    scenario.sweeps.push_back({variable, in.list()});
  }
  while (in.accept("at")) {
    Scenario::Event &event = scenario.events.emplace_back();
    event.time = in.number();
    in.expect("{");
    while (in.more())
      event.assignments.push_back(parseAssignment(in, system));
  }
  while (in.accept("expect"))
    scenario.expectations.push_back(parseExpectation(in, system));
  expectSectionEnd(in, "duration, band, delay, start, noise, sweep, at, expect");
  return scenario;
}

} // namespace

void printSystem(const System &system, TextWriter &out) {
  out.open("system");
  out.line("period " + out.number(system.period));
  out.line("horizon " + std::to_string(system.horizon));
  printPlant(system.plant, out);
  printSignals("reference", system.references, out);
  for (const Preview &preview : system.previews)
    out.line("preview " + TextWriter::name(system.references[preview.reference].name) + " of " +
             variableText(preview.of, system) + " steps " + std::to_string(preview.steps));
  for (const int input : system.previousInputs)
    out.line("previous " + TextWriter::name(system.plant.inputs[input].name));
  printModel(system.model, system.plant, out);
  const auto signals = TextWriter::names(system.signalNames());
  for (const Target &target : system.targets)
    out.line(
        "target " + TextWriter::name(target.name) + " value " + out.number(target.value) +
        (target.shift ? " shift " + TextWriter::name(system.references[*target.shift].name) : "") +
        unitText(target) + " = " + out.affine(target.expression, signals));
  for (const System::Constraint &constraint : system.constraints)
    out.line("constraint " + TextWriter::quoted(constraint.name) + unitText(constraint) +
             " 0 >= " + out.affine(constraint.excess, signals));
  for (const MarginExpectation &expected : system.margins)
    out.line("expect " + marginWords[static_cast<int>(expected.margin)] +
             " >= " + out.number(expected.least));
  for (const Scenario &scenario : system.scenarios)
    printScenario(scenario, system, out);
  out.close();
}

System parseSystem(TextReader &in) {
  System system;
  in.expect("{");
  in.expect("period");
  system.period = in.number();
  in.expect("horizon");
  system.horizon = in.integer(1, INT_MAX);
  in.expect("plant");
  system.plant = parsePlant(in);
  system.references = parseSignals(in, "reference");
  const auto references = namesOf(system.references);
  while (in.accept("preview")) {
    Preview &preview = system.previews.emplace_back(Preview{in.oneOf(references, "a reference")});
    in.expect("of");
    preview.of = parseVariable(in, system);
    in.expect("steps");
    preview.steps = in.integer(1, INT_MAX);
  }
  while (in.accept("previous"))
    system.previousInputs.push_back(in.oneOf(namesOf(system.plant.inputs), "an input"));
  in.expect("model");
  system.model = parseModel(in, system.plant);
  const auto signals = system.signalNames();
  while (in.accept("target")) {
    Target &target = system.targets.emplace_back(Target{parseSignalName(in)});
    in.expect("value");
    target.value = in.number();
    if (in.accept("shift"))
      target.shift = in.oneOf(references, "a reference");
    parseUnit(in, target);
    in.expect("=");
    target.expression = in.affine(signals);
  }
  while (in.accept("constraint")) {
    System::Constraint &constraint =
        system.constraints.emplace_back(System::Constraint{parseSignalName(in)});
    parseUnit(in, constraint);
    in.expect("0");
    in.expect(">=");
    constraint.excess = in.affine(signals);
  }
  while (in.accept("expect")) {
    MarginExpectation &expected = system.margins.emplace_back();
    expected.location = in.location();
    expected.margin = static_cast<MarginExpectation::Margin>(in.oneOf(marginWords, "a margin"));
    in.expect(">=");
    expected.least = in.number();
  }
  while (in.accept("scenario"))
    system.scenarios.push_back(parseScenario(in, system));
  expectSectionEnd(in, "period, horizon, plant, reference, preview, previous, model, target, "
                       "constraint, expect, scenario");
  return system;
}

} // namespace empcc
