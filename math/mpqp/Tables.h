#pragma once

#include "math/mpqp/Explorer.h"

namespace empcc::mpqp {

/// An open-addressed index from hashes to the numbers of items that are stored elsewhere.
class HashIndex {
public:
  static constexpr int absent = -1;

  /// The first item with this hash that `matches`.
  template <typename Predicate>
  int find(uint32_t hash, Predicate matches) const {
    for (size_t i = hash & mask(); slots[i].item != absent; i = (i + 1) & mask())
      if (slots[i].hash == hash && matches(slots[i].item))
        return slots[i].item;
    return absent;
  }
  void insert(uint32_t hash, int item);
  void prefetch(uint32_t hash) const { __builtin_prefetch(&slots[hash & mask()]); }

private:
  struct Slot {
    uint32_t hash = 0;
    int item = absent;
  };

  size_t mask() const { return slots.size() - 1; }
  void place(Slot slot);

  std::vector<Slot> slots = std::vector<Slot>(64);
  size_t used = 0;
};

/// Distinct active sets, in the order in which they came.
class SetTable {
public:
  explicit SetTable(int words) : words(words) {}

  /// Adds those of the sets, stored end to end, that are new.
  void addAll(std::span<const uint64_t> sets);
  size_t size() const { return stored.size() / words; }
  /// The sets in [first, last), end to end.
  std::span<const uint64_t> range(size_t first, size_t last) const {
    return std::span(stored).subspan(first * words, (last - first) * words);
  }
  ActiveSet operator[](size_t i) const { return range(i, i + 1); }

private:
  size_t words;
  std::vector<uint64_t> stored;
  HashIndex index;
  std::vector<uint32_t> hashes;
};

/// Rows that are distinct beyond rounding, in the order in which they came.
class RowTable {
public:
  /// Two rows are one if no entries differ by more than `tolerance` times the largest, nor by
  /// more than `mostApart` unless that is below their rounding.
  /// If `eitherSign`, a row is also one with its negative.
  RowTable(int width, double tolerance, double mostApart, bool eitherSign);

  /// Finds or adds each of the rows, stored end to end, and appends where it is to `places`.
  void addAll(Row rows, std::vector<Halfspace> &places);
  Matrix takeRows() { return std::move(stored); }

private:
  /// Rows are filed by a norm, rounded. Equal rows have the same cell, or one next to it.
  struct Key {
    uint32_t own, lower, upper;
    double slack;
  };

  Key keyOf(Row row) const;
  Halfspace add(Row row, const Key &key);

  double tolerance, mostApart;
  bool eitherSign;
  Vector sizeWeights, signedWeights;
  Matrix stored;
  HashIndex index;
  std::vector<Key> keys;
};

} // namespace empcc::mpqp
