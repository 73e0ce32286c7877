#include "driver/Emit.h"

#include "backends/c/C.h"
#include "ir/Format.h"

#include <llvm/Support/raw_ostream.h>

namespace empcc {
namespace {

std::optional<std::string> cName(const Emission &emission) {
  const std::optional<std::string> &givenName = emission.options.cName;
  if (!givenName)
    return plainIdentifier(emission.module.problem.name);
  const std::string plain = plainIdentifier(*givenName);
  if (plain == givenName)
    return plain;
  emission.diagnostics
      .error({}, "--c-name takes letters, digits and single underscores, starting with a letter")
      .help("try --c-name=" + plain);
  return std::nullopt;
}

EvaluatorOptions evaluatorOptions(const Options &options) {
  return {options.cType, options.cSearch, options.pipeline.pass.effort};
}

} // namespace

bool emitC(Emission &emission) {
  const std::optional<std::string> name = cName(emission);
  if (!name)
    return false;
  const std::optional<Evaluator> evaluator =
      planEvaluator(emission.module, evaluatorOptions(emission.options), emission.diagnostics);
  if (!evaluator)
    return false;
  const std::optional<Firmware> firmware =
      planFirmware(emission.module, evaluator->arithmetic, emission.diagnostics);
  if (emission.diagnostics.errorCount() > 0)
    return false;
  emission.out << printCSource(emission.module.problem, *evaluator, firmware, *name);
  return true;
}

bool emitCHeader(Emission &emission) {
  const std::optional<std::string> name = cName(emission);
  if (!name)
    return false;
  const Module &module = emission.module;
  const std::optional<Arithmetic> arithmetic =
      planArithmetic(module, evaluatorOptions(emission.options), emission.diagnostics);
  if (!arithmetic)
    return false;
  const std::optional<Firmware> firmware = planFirmware(module, *arithmetic, emission.diagnostics);
  if (emission.diagnostics.errorCount() > 0)
    return false;
  emission.out << printCHeader(module.problem, *arithmetic, firmware, *name);
  return true;
}

} // namespace empcc
