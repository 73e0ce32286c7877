#pragma once

#include "passes/assembly/Assembly.h"

namespace empcc {

struct ProjectFile {
  enum class Kind {
    /// A sheet or the symbol library: made from the circuit.
    Drawing,
    /// The project's settings and its table of libraries. KiCad and the user keep them up, so they
    /// are only given a start.
    Settings,
  };
  Kind kind = Kind::Drawing;
  /// Within the project's folder.
  std::string name;
  std::string text;
  /// Of settings: what they must still hold for the project to work, if anything.
  std::string needs = {};
};

/// What a drawing holds until KiCad saves it anew.
inline constexpr std::string_view kicadGenerator = "(generator empcc)";

/// The stem of the project's files: the problem's name, if that is safe.
std::string kicadProjectName(const Problem &problem);

/// A project in the format of KiCad 6. Every active part must have a supply and a ground pin.
std::vector<ProjectFile> printKicadProject(const Problem &problem, const Circuit &circuit,
                                           const Assembly &assembly);

} // namespace empcc
