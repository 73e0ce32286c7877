#pragma once

#include "analysis/proof/Reference.h"

namespace empcc {

/// A part of a policy that is not proved.
struct Flaw {
  enum class Part { Walls, Region, Coverage, Lattice };

  Part part = Part::Walls;
  int rule = 0;
  /// For `Region`, one of the policy's; for `Coverage` and `Lattice`, one of the reference's.
  int region = 0;
  Verdict verdict = {};
};

/// Proves that `policy` is the function of the reference, in about `steps` steps. It is, if there
/// are no flaws. The claims are that
///
/// - the walls bound the same set;
/// - the laws of each region agree throughout it and its cracks, whatever the order of the regions;
/// - each region of the reference, with half a crack's width around it, is covered by those, or
///   else the `otherwise` agrees;
/// - on each region of the reference, no term of a lattice is above the law, and some term is not
///   below it.
///
/// `known` is a policy that is proved already. What is the same in both is not proved again.
std::vector<Flaw> findFlaws(const Reference &reference, const Policy &policy, const Policy &known,
                            double steps);

} // namespace empcc
