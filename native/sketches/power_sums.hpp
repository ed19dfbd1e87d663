// The state of Summary: sums of numbers and of their squares, with no rounding.
#pragma once

#include <array>
#include <cmath>

#include "payload.hpp"
#include "tagged.hpp"

namespace onepass {

// An integer of many words, in two's complement, with the least significant first.
template <size_t Words>
struct Long {
  std::array<u64, Words> words{};

  bool negative() const { return words.back() >> 63; }

  // Adds or subtracts `size << shift`.
  template <size_t Few>
  void add(const std::array<u64, Few>& size, size_t shift, bool subtract = false) {
    const size_t first = shift / 64, bits = shift % 64;
    u64 spill = 0;
    bool carry = false;
    for (size_t i = 0; first + i < Words && (i < Few || spill || carry); ++i) {
      const u128 moved = u128(i < Few ? size[i] : 0) << bits | spill;
      const u128 part = u128(u64(moved)) + carry;
      const u128 sum = subtract ? words[first + i] - part : words[first + i] + part;
      words[first + i] = sum, carry = sum >> 64, spill = moved >> 64;
    }
  }

  // Its size with no trailing zero bits, and how many those were.
  std::pair<std::vector<u64>, size_t> odd_part() const;
};

struct PowerSums {
  // Every float is a whole number of units of 2^-1074, and is below 2^1024. Counts have 63 bits.
  static constexpr int kUnitBits = 1074;

  i64 count = 0;
  Long<34> sum;      // of the finite values, in units
  Long<67> squares;  // in squared units
  Exact least{INFINITY}, greatest{-INFINITY};
  bool rounded = false;  // some integer was too large to be taken exactly

  // `tags` and `weights` may be null. The count must stay within 63 bits.
  void update(std::span<const u64> words, const i64* tags, const i64* weights);
  void update(std::span<const i64> integers);
  void merge(const PowerSums& other);
  void write(Writer& out) const;
  size_t nbytes() const { return sizeof *this; }

 private:
  void add(Exact value, u64 weight);
  bool add_by_exponent(std::span<const u64> words);
};

// As Python's numbers. A value is an `int` if it is whole and fits 64 bits, or no float equals it.
nb::object to_python(Exact value);
nb::object to_python(std::span<const u64> size, bool negative);

}  // namespace onepass
