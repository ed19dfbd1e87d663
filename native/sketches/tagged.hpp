// A number as a word and a tag, which loses no digit. `Numbers.tagged` defines the tags.
#pragma once

#include "../cpu.hpp"

namespace onepass {

// The nearest float, and what must be added to that. These order as their values do.
struct Exact {
  double nearest;
  i64 remainder = 0;

  static constexpr i64 kInteger = 1;  // the tag of a word that is an integer

  static Exact of_integer(i64 value) {
    return {double(value), i64(value - __int128(double(value)))};
  }

  static Exact of(u64 word, i64 tag) {
    return tag == kInteger ? of_integer(word) : Exact{std::bit_cast<double>(word), tag >> 2};
  }

  // It must be whole, and below 2^127 in size.
  __int128 integer() const { return __int128(nearest) + remainder; }

  auto operator<=>(const Exact&) const = default;
};

}  // namespace onepass
