#include "analysis/verification/Verification.h"
#include "driver/Emit.h"
#include "driver/OutputKinds.h"
#include "ir/Format.h"
#include "passes/Mpqp.h"

#include <llvm/Support/raw_ostream.h>

namespace empcc {
namespace {

/// Enough to find a point again in the thinnest region, and to show an error of the promised size.
constexpr int pointDigits = 17, valueDigits = 10;

std::string formatPoint(const Domain &domain, Row point) {
  std::string text;
  for (int j = 0; j < count(point); ++j)
    text += (j > 0 ? ", " : "") + domain.parameters[j].name + " = " +
            formatNumber(point[j], pointDigits);
  return text;
}

void printFindings(const Verification &found, const Problem &problem, const Policy &policy,
                   llvm::raw_ostream &log) {
  log << "verify: " << formatCount(found.points, "point") << " (" << found.feasiblePoints
      << " feasible) from " << formatCount(found.centres, "region centre") << ", "
      << formatCount(found.facets, "facet") << ", " << found.borderPoints << " near the border and "
      << found.randomPoints << " at random; " << found.uncovered.points << " uncovered\n";
  const auto share = [&](int i) { return found.errors[i].size / found.errors[i].range; };
  int worst = 0;
  for (int i = 1; i < count(found.errors); ++i)
    worst = share(i) > share(worst) ? i : worst;
  const Verification::Error &error = found.errors[worst];
  log << "verify: worst error " << formatNumber(share(worst), 2) << " of the range of '"
      << problem.controls[worst].name << "'";
  if (!policy.errorBounds.empty())
    log << ", where the policy allows " << formatNumber(error.allowed / error.range, 2);
  log << "\n";
  if (found.beyondDouble > 0)
    log << "verify: not counted: " << formatCount(found.beyondDouble, "value")
        << " on a facet, where a law is too steep for double precision\n";
}

void reportFaults(const Verification &found, const Problem &problem, Diagnostics &diagnostics) {
  const auto report = [&](const std::string &message, Row point) {
    diagnostics.error(problem.location, "verification failed: " + message)
        .note({}, "at " + formatPoint(problem.domain, point))
        .help("do not use this policy; unless its IR was edited, compare -O0 and report the fault");
  };
  const auto reportPoints = [&](const Verification::Fault &fault, const std::string &before,
                                const char *noun) {
    if (fault.points > 0)
      report(before + " " + formatCount(fault.points, noun), fault.example);
  };
  for (int i = 0; i < count(found.errors); ++i)
    if (const Verification::Error &error = found.errors[i]; error.size > error.allowed)
      report("'" + problem.controls[i].name + "' is " + formatNumber(error.value, valueDigits) +
                 (error.source.empty() ? "" : " in " + error.source) + " where the optimum is " +
                 formatNumber(error.optimum, valueDigits),
             error.point);
  reportPoints(found.uncovered, "no region covers", "feasible point");
  reportPoints(found.excluded, "the policy's feasible set leaves out", "feasible point");
  reportPoints(found.admitted, "the policy's feasible set holds", "infeasible point");
  reportPoints(found.unsolved, "the online solver gave up at", "point");
}

/// The C code's tables in double, if C is asked for. Emitting it reports what cannot be planned.
std::optional<Evaluator> searchToVerify(const Module &module, const Options &options) {
  if (!(options.kind && options.kind->name == "c") && options.cSearch == SearchMethod::Automatic)
    return std::nullopt;
  Diagnostics unheard;
  return planEvaluator(module, {NumberType::Double, options.cSearch, options.pipeline.pass.effort},
                       unheard);
}

} // namespace

bool runVerification(const Module &module, const Options &options, Diagnostics &diagnostics,
                     llvm::raw_ostream &log) {
  const Problem &problem = module.problem;
  const int errorsBefore = diagnostics.errorCount();
  const Mpqp *program = programFor("--verify", problem, diagnostics);
  if (!program)
    return false;
  if (!module.policy) {
    diagnostics.error(problem.location, "--verify needs a policy").help("run the pass 'mpqp'");
    return false;
  }
  const std::shared_ptr<const Policy> solution = criticalRegions(module);
  if (!solution) {
    diagnostics.error(problem.location, "--verify cannot solve the mp-QP")
        .help("the pass 'mpqp' says why");
    return false;
  }
  const std::optional<Evaluator> search = searchToVerify(module, options);
  std::vector<Realisation> others;
  if (search)
    others.push_back({"the C code's search", [&](Row point, std::span<double> controls) {
                        search->evaluate(point, controls);
                      }});
  const Verification found = compareWithOptimum(problem, *module.policy, *solution, others);
  printFindings(found, problem, *module.policy, log);
  reportFaults(found, problem, diagnostics);
  return diagnostics.errorCount() == errorsBefore;
}

} // namespace empcc
