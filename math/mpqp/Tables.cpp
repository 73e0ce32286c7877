#include "math/mpqp/Tables.h"

#include "math/Random.h"

#include <bit>

namespace empcc::mpqp {
namespace {

/// A cell spans this many times the distance at which the norms of equal rows can lie.
constexpr double cellWidth = 8;
/// As a share of the largest entry.
constexpr double rowRounding = 4e-15;

uint64_t mixed(uint64_t bits) {
  bits = (bits ^ (bits >> 32)) * 0x9e3779b97f4a7c15;
  return (bits ^ (bits >> 29)) * 0xbf58476d1ce4e5b9;
}

uint32_t hashOf(ActiveSet set) {
  uint64_t hash = 0;
  for (const uint64_t word : set)
    hash = mixed(hash ^ word);
  return static_cast<uint32_t>(hash >> 32);
}

} // namespace

void HashIndex::place(Slot slot) {
  size_t i = slot.hash & mask();
  while (slots[i].item != absent)
    i = (i + 1) & mask();
  slots[i] = slot;
}

void HashIndex::insert(uint32_t hash, int item) {
  if (2 * ++used > slots.size()) {
    std::vector<Slot> old(2 * slots.size());
    old.swap(slots);
    for (const Slot slot : old)
      if (slot.item != absent)
        place(slot);
  }
  place({hash, item});
}

void SetTable::addAll(std::span<const uint64_t> sets) {
  hashes.clear();
  for (size_t start = 0; start < sets.size(); start += words)
    index.prefetch(hashes.emplace_back(hashOf(sets.subspan(start, words))));
  for (size_t i = 0; i < hashes.size(); ++i) {
    const ActiveSet set = sets.subspan(i * words, words);
    const auto matches = [&](int item) { return std::ranges::equal(set, (*this)[item]); };
    if (index.find(hashes[i], matches) != HashIndex::absent)
      continue;
    index.insert(hashes[i], static_cast<int>(size()));
    stored.insert(stored.end(), set.begin(), set.end());
  }
}

RowTable::RowTable(int width, double tolerance, double mostApart, bool eitherSign)
    : tolerance(tolerance), mostApart(mostApart), eitherSign(eitherSign), stored(0, width) {
  Random random(3);
  for (int j = 0; j < width; ++j) {
    sizeWeights.push_back(random.uniform(1, 2));
    signedWeights.push_back(random.uniform(-1, 1));
  }
}

RowTable::Key RowTable::keyOf(Row row) const {
  double size = 0;
  double signedSum = 0;
  double largest = 0;
  for (size_t j = 0; j < row.size(); ++j) {
    size += sizeWeights[j] * std::abs(row[j]);
    signedSum += signedWeights[j] * row[j];
    largest = std::max(largest, std::abs(row[j]));
  }
  size += std::abs(signedSum);
  // The weights of an entry sum to at most 3. The bits of a double rise with its logarithm.
  const double spread = 3 * tolerance * static_cast<double>(row.size());
  const int dropped = std::bit_width(static_cast<uint64_t>(cellWidth * spread * 0x1p52));
  const auto cell = [&](double value) {
    return static_cast<uint32_t>(mixed(std::bit_cast<uint64_t>(value) >> dropped) >> 32);
  };
  return {cell(size), cell(size - spread * largest), cell(size + spread * largest),
          std::clamp(mostApart, rowRounding * largest, tolerance * largest)};
}

Halfspace RowTable::add(Row row, const Key &key) {
  bool negated = false;
  const auto matches = [&](int item) {
    const Row other = stored.row(item);
    double apart = 0;
    double apartIfNegated = 0;
    for (size_t j = 0; j < row.size(); ++j) {
      apart = std::max(apart, std::abs(row[j] - other[j]));
      apartIfNegated = std::max(apartIfNegated, std::abs(row[j] + other[j]));
    }
    negated = apart > key.slack;
    return !negated || (eitherSign && apartIfNegated <= key.slack);
  };
  int item = index.find(key.own, matches);
  if (item == HashIndex::absent && key.lower != key.upper)
    item = index.find(key.lower == key.own ? key.upper : key.lower, matches);
  if (item != HashIndex::absent)
    return {static_cast<unsigned>(item), negated};
  item = stored.appendRow(row);
  index.insert(key.own, item);
  return {static_cast<unsigned>(item), false};
}

void RowTable::addAll(Row rows, std::vector<Halfspace> &places) {
  const size_t width = stored.cols();
  keys.clear();
  for (size_t start = 0; start < rows.size(); start += width)
    index.prefetch(keys.emplace_back(keyOf(rows.subspan(start, width))).own);
  for (size_t i = 0; i < keys.size(); ++i)
    places.push_back(add(rows.subspan(i * width, width), keys[i]));
}

} // namespace empcc::mpqp
