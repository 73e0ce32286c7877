#pragma once

#include "ir/Circuit.h"

namespace empcc {

/// What is bought. Parts with equal articles share a line of the bill of materials.
struct Article {
  std::string value, tolerance;
  /// Both are empty where none is known.
  std::string manufacturer, order;
  /// As KiCad's libraries name it.
  std::string footprint;
  std::string description;
  /// Of a part that its user must choose: what it has to stand, margins included.
  std::vector<std::string> ratings = {};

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

/// A passive part of a power stage, and one of its terminals. They have ratings and no order
/// number.
Article ratedArticle(const Component &component, const PowerStage::Stress &stress);
Article terminalArticle(const PowerStage::Terminal &terminal);

} // namespace empcc
