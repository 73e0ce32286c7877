#pragma once

#include "frontend/values/Scope.h"

/// Everything here reports its fault and throws `Reported`. `what` names the thing in a message:
/// "the horizon", "'L'".
namespace empcc::frontend {

/// A number with a prefix and no unit, such as 8.2u, takes the `wanted` dimension. Nothing else is
/// checked against it.
Value evaluate(const syntax::Expression &expression, Scope &scope,
               std::optional<Dimension> wanted = std::nullopt);

/// Evaluates in `scope`, and checks the size and unit that `declaration` gives in `home`.
Value evaluateAsDeclared(const syntax::Expression &expression,
                         const syntax::Declaration &declaration, Scope &scope, Scope &home);

enum class OneForAll { Allowed, OnlyZero };

/// Evaluates a value for the entries of `shape`: one for each, or a scalar for all. Each must have
/// its entry's dimension times `factor`. The result has the shape.
Value evaluateFor(const Value &shape, const syntax::Expression &expression, Scope &scope,
                  const std::string &what, Dimension factor = {},
                  OneForAll scalar = OneForAll::Allowed);

/// The nominal value of a scalar constant.
double evaluateNumber(const syntax::Expression &expression, Scope &scope, Dimension dimension,
                      const std::string &what);
double evaluatePositive(const syntax::Expression &expression, Scope &scope, Dimension dimension,
                        const std::string &what);
/// A whole number from 1 to `most`.
int evaluateCount(const syntax::Expression &expression, Scope &scope, int most,
                  const std::string &what);
/// The nominal values of a constant without dimension.
Matrix evaluateMatrix(const syntax::Expression &expression, Scope &scope, const std::string &what);

/// Refuses `inf`. So do `requireConstant` and `requireAffine`.
void requireFinite(const Scalar &scalar, Context &context);
void requireConstant(const Value &value, Location place, const std::string &what, Context &context);
void requireScalar(const Value &value, Location place, const std::string &what, Context &context);
/// The error is at the term that is not affine.
void requireAffine(const Value &value, const std::string &what, Context &context);
void requireDimension(const Scalar &scalar, const Dimension &dimension, Location place,
                      const std::string &what, Context &context);

/// The nominal affine row over the first `symbols` symbols, which must be all that it reads.
Vector affineRow(const Scalar &scalar, int symbols);

} // namespace empcc::frontend
