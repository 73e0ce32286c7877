#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

namespace empcc::frontend {

/// Powers of the metre, kilogram, second, ampere, kelvin and mole.
struct Dimension {
  /// Halves, as square roots give, are exact.
  std::array<float, 6> powers{};
  /// Fits every dimension: a bare 0, or a cost whose terms differ.
  bool any = false;

  bool operator==(const Dimension &) const = default;
  bool fits(const Dimension &other) const { return any || other.any || powers == other.powers; }
  bool isPure() const { return fits({}); }
  Dimension raisedTo(double exponent) const;
};

Dimension operator*(const Dimension &a, const Dimension &b);
Dimension operator/(const Dimension &a, const Dimension &b);

inline constexpr Dimension anyDimension{{}, true};
inline constexpr Dimension metre{{1}};
inline constexpr Dimension second{{0, 0, 1}};
inline constexpr Dimension ampere{{0, 0, 0, 1}};
inline constexpr Dimension volt{{2, 1, -3, -1}};
inline constexpr Dimension ohm{{2, 1, -3, -2}};

/// "V", "A/s", "1/s"; empty for a pure number.
std::string unitOf(const Dimension &dimension);
/// "in V", or "a pure number".
std::string describe(const Dimension &dimension);

/// Worth factor * 10^decades in SI. Decades are kept apart, so that 8.2uH is exactly 8.2e-6 H.
struct Unit {
  Dimension dimension;
  int decades = 0;
  double factor = 1;
};

/// One unit with its prefix: "kHz", "mOhm".
std::optional<Unit> findUnit(std::string_view spelling);
/// The decades of a prefix that stands alone: "k", "meg".
std::optional<int> findPrefix(std::string_view spelling);
/// Whether its first letter could be milli or mega: "M", "mhz".
bool isMilliOrMega(std::string_view spelling);
bool isUnitOrPrefix(std::string_view spelling);
/// The unit that `spelling` is most likely a slip for, or "".
std::string closestUnit(std::string_view spelling);

} // namespace empcc::frontend
