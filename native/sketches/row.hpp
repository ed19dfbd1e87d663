// The hash functions of a counter table's rows. src/onepass/contract/counter_table.py specifies
// them.
#pragma once

#include "../keys/keys.hpp"

namespace onepass {

// Takes fingerprints to places in [0, range), pairwise independently (pair-multiply-shift).
inline void locate(u64 seed, size_t row, u32 range, const u64* prints, size_t count,
                   u32* __restrict places) {
  const u64 a = splitmix(seed, 5 * row + 2), b = splitmix(seed, 5 * row + 3),
            c = splitmix(seed, 5 * row + 4);
  tuned([=]() INLINE {
    for (size_t i = 0; i < count; ++i) {
      const u32 hash = ((a + (prints[i] >> 32)) * (b + u32(prints[i])) + c) >> 32;
      places[i] = u64(hash) * range >> 32;
    }
  });
}

// Guards the places: twice the width must fit 32 bits.
inline void require_shape(size_t depth, size_t width) {
  require(depth > 0 && width > 0 && width <= 1 << 30, "not the shape of a table");
}

}  // namespace onepass
