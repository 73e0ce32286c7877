#pragma once

#include "ir/NameTable.h"
#include "ir/Policy.h"

namespace empcc {

/// The names, real variables and statements of a Verilog-A module, as they are collected.
class AnalogBlock {
public:
  AnalogBlock();

  /// `wish` as an identifier, with "_2", "_3", ... if that is reserved or taken.
  std::string claim(std::string_view wish) { return names.claim(wish); }
  /// The same, declared as a real variable.
  std::string variable(std::string_view wish);

  /// Starts a paragraph.
  void comment(const std::string &text);
  void statement(const std::string &text);
  void assign(const std::string &target, const std::string &value);
  /// `head begin`, and the `end` that matches it.
  void open(const std::string &head);
  void close();

  std::string declarations() const;
  const std::string &statements() const { return body; }

private:
  NameTable names;
  std::vector<std::string> variables;
  std::string body;
  std::string indent = "    ";
};

/// A real constant that reads back exactly, as the planes of a thin region must.
std::string verilogNumber(double value);
/// An affine row over `names`.
std::string verilogAffine(Row affine, std::span<const std::string> names);
/// `value` within those of the bounds that are finite.
std::string verilogClamp(std::string value, Interval bounds);

/// Adds the statements that set the variables `controls`, within their bounds, from `parameters`.
void addPolicy(AnalogBlock &block, const Problem &problem, const Policy &policy,
               std::span<const std::string> parameters, std::span<const std::string> controls);

} // namespace empcc
