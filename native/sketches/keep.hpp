// Filtering a block of hashes in place.
#pragma once

#include "../cpu.hpp"

namespace onepass {

// Moves the hashes that pass `test` to the front, with no branch to mispredict.
template <class Test>
INLINE inline size_t keep(u64* hashes, size_t count, Test test) {
  size_t kept = 0;
#pragma GCC unroll 4
  for (size_t i = 0; i < count; ++i) {
    const u64 hash = hashes[kept] = hashes[i];
    kept += test(hash);
  }
  return kept;
}

}  // namespace onepass
