#include "backends/veriloga/Dynamics.h"

#include "ir/Format.h"
#include "ir/Readings.h"
#include "math/LinearAlgebra.h"

namespace empcc {
namespace {

/// Rows over the sources that give the filters' states at rest, from the other sources.
Matrix filtersAtRest(const Board &board, int sources) {
  const int size = count(board.dynamics.filters), first = count(board.sensors);
  Matrix inputs(0, sources + 1);
  for (const Filter &filter : board.dynamics.filters)
    inputs.appendRow(filter.input);
  const Matrix coupling = inputs.block(0, first, size, size);
  inputs.setBlock(0, first, Matrix(size, size));
  return solve(Matrix::identity(size) - coupling, inputs).value_or(inputs);
}

void addFilters(AnalogBlock &block, const Board &board, std::span<const std::string> sources) {
  if (board.dynamics.filters.empty())
    return;
  block.comment("The estimators' filters, which start at rest.");
  const Matrix rest = filtersAtRest(board, count(sources));
  std::vector<VerilogLag> lags;
  block.open("if ($abstime <= 0)");
  for (int i = 0; i < count(board.dynamics.filters); ++i) {
    const std::string &z = sources[board.sensors.size() + i];
    lags.push_back({block.variable(z + "_in"), z, block.variable(z + "_in_last"),
                    block.variable(z + "_last")});
    block.assign(z, verilogAffine(rest.row(i), sources));
    block.assign(lags[i].input, z);
  }
  block.close();

  block.open("else");
  for (const VerilogLag &lag : lags) {
    block.assign(lag.lastInput, lag.input);
    block.assign(lag.lastOutput, lag.output);
  }
  // A loop is solved by going round it again, which converges while steps are short.
  const bool loop = filtersFormLoop(board);
  if (loop)
    block.open("for (sweep = 0; sweep < 3; sweep = sweep + 1)");
  double quickest = INFINITY;
  for (int i = 0; i < count(lags); ++i) {
    const Filter &filter = board.dynamics.filters[i];
    block.assign(lags[i].input, verilogAffine(filter.input, sources));
    advanceLag(block, lags[i], verilogNumber(filter.timeConstant));
    const double gain = maxAbs(Row(filter.input).subspan(board.sensors.size(), lags.size()));
    quickest = std::min(quickest, filter.timeConstant / std::max(gain, 1.0));
  }
  if (loop)
    block.close();
  block.close();
  if (loop)
    block.statement("$bound_step(" + formatNumber(quickest / 20, 2) + ");");
}

std::string readingsText(Row row, const Board &board, std::span<const std::string> sources) {
  return verilogAffine(overSources(row, board.dynamics.parameters, count(board.sensors)), sources);
}

std::string call(const char *function, const std::string &a, const std::string &b) {
  return function + ("(" + a + ", " + b + ")");
}

void addRamp(AnalogBlock &block, const Problem &problem, const Ramp &ramp, const std::string &state,
             std::span<const std::string> sources) {
  const Board &board = *problem.board;
  const std::string measured = block.variable(state + "_measured"),
                    goal = block.variable(state + "_goal");
  block.comment(ramp.name +
                " moves towards its goal at a set rate, but stays near what is measured.");
  block.assign(measured, readingsText(ramp.measured, board, sources));
  block.assign(goal, readingsText(ramp.goal, board, sources));
  const std::string stride = verilogNumber(ramp.rate) + "*dt";
  block.statement("if ($abstime <= 0) " + state + " = 0.0;");
  block.assign(state,
               call("max", call("min", goal, state + " + " + stride), state + " - " + stride));
  const bool up = rises(ramp, problem);
  const char *const atLeast = up ? "max" : "min", *const atMost = up ? "min" : "max";
  const auto beside = [&](double offset) {
    return verilogAffine(Vector{1, up ? offset : -offset}, {&measured, 1});
  };
  block.assign(state, call(atLeast, state, call(atMost, beside(-ramp.lag), goal)));
  block.assign(state, call(atMost, state, beside(ramp.lead)));
}

void addIntegrator(AnalogBlock &block, const Board &board, const Integrator &integrator,
                   const std::string &state, std::span<const std::string> sources) {
  const std::string error = block.variable(state + "_error"),
                    last = block.variable(error + "_last");
  block.comment(integrator.name + " integrates its error by the trapezoid rule, within its range.");
  block.statement("if ($abstime <= 0) " + state + " = " +
                  verilogNumber(integrator.unwinding ? integrator.range.lower : 0) + ";");
  block.assign(error, readingsText(integrator.error, board, sources));
  block.statement("if ($abstime > 0) " + state + " = " + state + " + (" + last + " + " + error +
                  ")/2*dt/" + verilogNumber(integrator.time) + ";");
  block.assign(state, verilogClamp(state, integrator.range));
  block.assign(last, error);
}

} // namespace

void advanceLag(AnalogBlock &block, const VerilogLag &lag, const std::string &timeConstant) {
  block.assign(lag.output, "lag(" + lag.lastOutput + ", " + lag.lastInput + ", " + lag.input +
                               ", dt, " + timeConstant + ")");
}

bool filtersFormLoop(const Board &board) {
  for (int i = 0; i < count(board.dynamics.filters); ++i)
    if (maxAbs(Row(board.dynamics.filters[i].input)
                   .subspan(board.sensors.size() + i, board.dynamics.filters.size() - i)) > 0)
      return true;
  return false;
}

void addStates(AnalogBlock &block, const Problem &problem, std::span<const std::string> sources) {
  const Board &board = *problem.board;
  const Dynamics &dynamics = board.dynamics;
  addFilters(block, board, sources);
  size_t source = sources.size() - dynamics.ramps.size() - dynamics.integrators.size();
  for (const Ramp &ramp : dynamics.ramps)
    addRamp(block, problem, ramp, sources[source++], sources);
  for (const Integrator &integrator : dynamics.integrators)
    addIntegrator(block, board, integrator, sources[source++], sources);
}

void addGuards(AnalogBlock &block, const Problem &problem, std::span<const std::string> sources,
               std::span<const std::string> controls) {
  const Board &board = *problem.board;
  if (board.dynamics.limits.empty())
    return;
  block.comment("The limits, which outrank the policy and its bounds.");
  for (int k = 0; k < count(controls); ++k) {
    bool guarded = false;
    for (const bool upper : {false, true})
      for (const Limit &limit : board.dynamics.limits)
        for (const Guard &guard : limit.guards)
          if (guard.control == k && guard.upper == upper) {
            block.assign(controls[k], call(upper ? "min" : "max", controls[k],
                                           readingsText(guard.bound, board, sources)));
            guarded = true;
          }
    if (guarded && problem.controls[k].duty)
      block.assign(controls[k], verilogClamp(controls[k], {0, 1}));
  }
}

void addUnwinding(AnalogBlock &block, const Problem &problem, std::span<const std::string> sources,
                  std::span<const std::string> controls, const std::string &clockIsHigh) {
  const Board &board = *problem.board;
  const bool holds = board.dynamics.holds;
  size_t source = sources.size() - board.dynamics.integrators.size();
  for (const Integrator &trim : board.dynamics.integrators) {
    const std::string &state = sources[source++];
    if (!trim.unwinding)
      continue;
    Vector ofControls = trim.unwinding->ofControls;
    ofControls.push_back(0);
    const std::string slack = block.variable(state + "_slack");
    block.comment(trim.name + " unwinds while its guard does not act, or is far from its limit.");
    block.assign(slack, call("max", "0.0", readingsText(trim.unwinding->excess, board, sources)));
    block.assign(slack, slack + " + (" + verilogAffine(ofControls, controls) + ") + (" +
                            readingsText(trim.unwinding->slack, board, sources) + ")");
    block.statement("if ($abstime > 0" + (holds ? " && " + clockIsHigh : "") + ") " + state +
                    " = " + state + " - " + call("max", "0.0", slack) + "*dt/" +
                    verilogNumber(trim.time * (holds ? clockShare : 1)) + ";");
  }
}

} // namespace empcc
