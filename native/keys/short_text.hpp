// XXH3 of eight texts at once, for those of 4 to 32 bytes. It follows `xxh3::Seeded` step by step,
// with a select in place of each branch on the length, and takes half of the time.
#pragma once

#if defined(__x86_64__)

#include <immintrin.h>

#include "hash.hpp"

namespace onepass {

using Lanes = u64 __attribute__((vector_size(64)));

class ShortTexts {
 public:
  static constexpr size_t kMost = 64;

  AVX512 INLINE void set(size_t i, const u8* data, u32 size) {
    const __m256i padded = _mm256_maskz_loadu_epi8(_bzhi_u32(~0, size), data);
    _mm256_store_si256(reinterpret_cast<__m256i*>(words_) + i, padded);
    sizes_[i / 8][i % 8] = size;
  }

  // Writes kMost hashes. A bit of the result marks one that is wrong, because the text is of
  // another length or might spell an integer.
  AVX512 u64 hash(const xxh3::Seeded& key, u64* out) const {
    u64 wrong = 0;
    for (size_t i = 0; i < kMost / 8; ++i) {
      // From four words for each of eight texts, to each of the four words of all eight.
      const Lanes *from = words_ + 4 * i, size = sizes_[i];
      const Lanes a = evens(from[0], from[1]), b = evens(from[2], from[3]);
      const Lanes c = odds(from[0], from[1]), d = odds(from[2], from[3]);
      const Lanes w0 = evens(a, b), w1 = evens(c, d), w2 = odds(a, b), w3 = odds(c, d);

      // The last 8 bytes of a text of up to 16, or the last 16 of a longer one.
      const Lanes shift = (size - 1) % 8 * 8, middle = size > 24 ? w2 : w1;
      const Lanes t0 = (size > 24 ? w1 : w0) >> shift >> 8 | middle << (56 - shift);
      const Lanes t1 = middle >> shift >> 8 | (size > 24 ? w3 : w2) << (56 - shift);

      const Lanes low = size > 16 ? w0 ^ key.to_32[0] : w0 ^ key.to_16[0];
      const Lanes high = size > 16 ? w1 ^ key.to_32[1] : t0 ^ key.to_16[1];
      const Lanes to_32 = size * xxh3::kPrime64[0] + fold(t0 ^ key.to_32[2], t1 ^ key.to_32[3]);
      Lanes x = fold(low, high) + (size > 16 ? to_32 : size + swap_bytes(low) + high);
      x = (x ^ x >> 37) * xxh3::kAvalanche;
      x ^= x >> 32;

      if (below(size, 9)) {
        Lanes y = (w0 << 32 | w0 >> (shift - 24) % 64) ^ key.to_8;
        y = (y ^ (y << 49 | y >> 15) ^ (y << 24 | y >> 40)) * xxh3::kShortPrime;
        y = (y ^ ((y >> 35) + size)) * xxh3::kShortPrime;
        x = size > 8 ? x : y ^ y >> 28;
      }
      _mm512_storeu_si512(out + 8 * i, __m512i(x));
      const u8 numeric = below((w0 ^ 0x30303000) & 0xF0F0F0FF, '9' + 1);
      wrong |= u64(u8(numeric | ~below(size - 4, 29))) << 8 * i;
    }
    return wrong;
  }

 private:
  AVX512 INLINE static u8 below(Lanes x, u64 limit) {
    return _mm512_cmplt_epu64_mask(__m512i(x), _mm512_set1_epi64(limit));
  }

  AVX512 INLINE static Lanes evens(Lanes a, Lanes b) {
    return __builtin_shufflevector(a, b, 0, 2, 4, 6, 8, 10, 12, 14);
  }

  AVX512 INLINE static Lanes odds(Lanes a, Lanes b) {
    return __builtin_shufflevector(a, b, 1, 3, 5, 7, 9, 11, 13, 15);
  }

  AVX512 INLINE static Lanes swap_bytes(Lanes x) {
    const Lanes order = Lanes{0, 8, 0, 8, 0, 8, 0, 8} * 0x0101010101010101 + 0x0001020304050607;
    return Lanes(_mm512_shuffle_epi8(__m512i(x), __m512i(order)));
  }

  AVX512 INLINE static Lanes times_low(Lanes a, Lanes b) {
    return Lanes(_mm512_maskz_mul_epu32(255, __m512i(a), __m512i(b)));
  }

  // The 128-bit product by halves, as on paper.
  AVX512 INLINE static Lanes fold(Lanes a, Lanes b) {
    const Lanes low = times_low(a, b), first = times_low(a >> 32, b) + (low >> 32);
    const Lanes second = times_low(a, b >> 32) + (first & 0xFFFFFFFF);
    const Lanes high = times_low(a >> 32, b >> 32) + (first >> 32) + (second >> 32);
    return (second << 32 | (low & 0xFFFFFFFF)) ^ high;
  }

  Lanes words_[kMost / 2], sizes_[kMost / 8];
};

}  // namespace onepass

#endif
