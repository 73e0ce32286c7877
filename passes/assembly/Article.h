#pragma once

#include "ir/Part.h"

namespace empcc {

/// What is bought. Parts with equal articles share a line of the bill of materials.
struct Article {
  std::string value, tolerance;
  /// Both are empty where none is known.
  std::string manufacturer, order;
  /// As KiCad's libraries name it.
  std::string footprint;
  std::string description;

  bool operator==(const Article &) const = default;
};

// Order numbers of passive parts are composed by their makers' numbering schemes. Tolerances are
// shares; the article has the widest that is made and is no wider.

Article resistorArticle(double ohms, double tolerance);
/// A capacitor that a signal passes: C0G, which keeps its value.
Article capacitorArticle(double farads, double tolerance);
/// For one supply pin, and for a whole supply.
Article bypassArticle();
Article bulkArticle(double volts);
Article headerArticle(int pins);
Article partArticle(const Part &part);

} // namespace empcc
