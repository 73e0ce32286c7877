#include "backends/mpqp/MpqpWriter.h"

#include "backends/JsonWriter.h"

namespace empcc {

void writeMpqpJson(const Problem &problem, const Mpqp &program, llvm::raw_ostream &out) {
  const Domain &domain = problem.domain;
  const int variables = program.hessian.rows();
  const int parameters = domain.dimension();
  Matrix rows(0, variables), limits(0, parameters + 1);
  rows.appendRows(program.rows);
  limits.appendRows(program.limits);
  rows.appendRows(Matrix(domain.cuts.rows(), variables));
  limits.appendRows(domain.cuts);
  Vector lower, upper;
  for (const Parameter &parameter : domain.parameters) {
    lower.push_back(parameter.range.lower);
    upper.push_back(parameter.range.upper);
  }

  JsonWriter json(out, 0);
  const auto writeAffine = [&](const char *constants, const char *gains, const Matrix &affine) {
    json.list(constants, affine.column(parameters));
    json.rows(gains, affine.block(0, 0, affine.rows(), parameters));
  };
  json.object([&] {
    json.rows("H", program.hessian);
    writeAffine("f", "F", program.gradient);
    json.rows("A", rows);
    writeAffine("b", "B", limits);
    json.list("lb", lower);
    json.list("ub", upper);
    json.number("outputs", count(problem.controls));
    json.raw("parameter_names", jsonList(namesOf(domain.parameters), jsonString, ", "));
    json.raw("output_names", jsonList(namesOf(problem.controls), jsonString, ", "));
  });
  out << '\n';
}

} // namespace empcc
