// Sets of up to 64 places, as the bits of a word. Loops over them have no branch on each place.
#pragma once

#include <array>

#include "../cpu.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace onepass {

// The places of those of 64 bytes that are at most `limit`.
INLINE inline u64 at_most(const u8* bytes, u8 limit) {
  using Bytes = u8 __attribute__((vector_size(16)));
  u64 found = 0;
  for (size_t i = 0; i < 64; i += 16) {
    const auto passed = load<Bytes>(bytes + i) <= limit;
#if defined(__x86_64__)
    found |= u64(_mm_movemask_epi8(__m128i(passed))) << i;
#else
    // Each byte keeps a different bit, and the product adds eight of them up in its top byte.
    using Halves = u64 __attribute__((vector_size(16)));
    const Halves bits = Halves(passed) & 0x8040201008040201;
    for (size_t j = 0; j < 2; ++j) found |= bits[j] * 0x0101010101010101 >> 56 << (i + 8 * j);
#endif
  }
  return found;
}

template <class Visit>
INLINE inline void for_each_bit(u64 bits, Visit visit) {
  for (; bits; bits &= bits - 1) visit(size_t(__builtin_ctzll(bits)));
}

// For each byte, the places of its set bits, lowest first.
inline constexpr auto kSetBits = [] {
  std::array<std::array<u8, 8>, 256> places{};
  for (size_t byte = 0; byte < 256; ++byte) {
    for (size_t bit = 0, count = 0; bit < 8; ++bit) {
      if (byte >> bit & 1) places[byte][count++] = bit;
    }
  }
  return places;
}();

}  // namespace onepass
