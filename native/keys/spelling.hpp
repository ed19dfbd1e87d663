// Short text in one fixed cell, which is hashed, copied and compared with no branch on its length.
// An integer has just one plain spelling, so two such keys are equal only if their cells are.
#pragma once

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "key_list.hpp"

namespace onepass {

struct alignas(32) Spelling {
  static constexpr u32 kLongest = 31;

  u64 words __attribute__((vector_size(32)));  // the text, padded with its size

  INLINE const u8* data() const { return reinterpret_cast<const u8*>(this); }
  INLINE Key key(Form form) const { return text_key(data(), data()[kLongest], form); }

  INLINE void set(const u8* text, u32 size) {
    std::memset(this, size, sizeof *this);
    copy_bytes(reinterpret_cast<u8*>(this), text, size);
  }

#if defined(__x86_64__)
  AVX512 void set_avx512(const u8* text, u32 size) {
    const __m256i padded =
        _mm256_mask_loadu_epi8(_mm256_set1_epi8(size), _bzhi_u32(~0, size), text);
    _mm256_store_si256(reinterpret_cast<__m256i*>(this), padded);
  }
#endif

  // Says whether the key has a spelling. If not, this becomes a cell that equals no spelling.
  bool set(const Key& key) {
    char digits[20];
    if (key.kind == Kind::integer || key.kind == Kind::large) {
      const char* end = key.kind == Kind::large
                            ? std::to_chars(digits, digits + 20, key.word).ptr
                            : std::to_chars(digits, digits + 20, i64(key.word)).ptr;
      return set(reinterpret_cast<const u8*>(digits), std::min<u32>(end - digits, 20)), true;
    }
    if (key.kind == Kind::text && key.size <= kLongest) return set(key.data(), key.size), true;
    return std::memset(this, 255, sizeof *this), false;
  }

  INLINE u64 hash(const u64 (&secret)[4]) const {
    const auto pair = [&](int i) INLINE {
      return xxh3::fold(words[i] ^ secret[i], words[i + 1] ^ secret[i + 1]);
    };
    return xxh3::fold(pair(0) + pair(2), kGolden);
  }
};

}  // namespace onepass
