// The two hash functions: XXH3-64 for bytes, from its specification, and a mixer for words.
#pragma once

#include "../cpu.hpp"

namespace onepass {

constexpr u64 kGolden = 0x9E3779B97F4A7C15;  // 2^64 / the golden ratio

// SplitMix64: output `index` (from 0) of the generator that starts at `seed`.
INLINE constexpr u64 splitmix(u64 seed, u64 index) {
  u64 x = seed + (index + 1) * kGolden;
  x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9;
  x = (x ^ x >> 27) * 0x94D049BB133111EB;
  return x ^ x >> 31;
}

// A seeded bijection of 64-bit words. The usual two multiplications leave patterns in keys that
// differ only in their high bits, so there are three.
struct Mixer {
  u64 first, second;

  INLINE explicit Mixer(u64 seed) : first(splitmix(seed, 0)), second(splitmix(seed, 1)) {}

  INLINE u64 operator()(u64 x) const {
    x = (x ^ first) * kGolden;
    x = ((x ^ x >> 32) + second) * 0xBF58476D1CE4E5B9;
    x = (x ^ x >> 29) * 0x94D049BB133111EB;
    return x ^ x >> 32;
  }

  // The word that mixes to `x`. The factors are the inverses, modulo 2^64, of those above.
  INLINE u64 undo(u64 x) const {
    x = (x ^ x >> 32) * 0x319642B2D24D8EC3;
    x = (x ^ x >> 29 ^ x >> 58) * 0x96DE1B173F119089 - second;
    return ((x ^ x >> 32) * 0xF1DE83E19937733D) ^ first;
  }
};

namespace xxh3 {

constexpr u64 kPrime32[] = {0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D};
constexpr u64 kPrime64[] = {0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9,
                            0x85EBCA77C2B2AE63, 0x27D4EB2F165667C5};
constexpr u64 kAvalanche = 0x165667919E3779F9, kShortPrime = 0x9FB21C651E98DF25;
constexpr u64 kSecret[24] = {
    0xbe4ba423396cfeb8, 0x1cad21f72c81017c, 0xdb979083e96dd4de, 0x1f67b3b7a4a44072,
    0x78e5c0cc4ee679cb, 0x2172ffcc7dd05a82, 0x8e2443f7744608b8, 0x4c263a81e69035e0,
    0xcb00c391bb52283c, 0xa32e531b8b65d088, 0x4ef90da297486471, 0xd8acdea946ef1938,
    0x3f349ce33f76faa8, 0x1d4f0bc7c7bbdcf9, 0x3159b4cd4be0518a, 0x647378d9c97e9fc8,
    0xc3ebd33483acc5ea, 0xeb6313faffa081c5, 0x49daf0b751dd0d17, 0x9e68d429265516d3,
    0xfca1477d58be162b, 0xce31d07ad1b8f88f, 0x280416958f3acb45, 0x7e404bbbcafbd7af};

INLINE inline u64 word_at(const void* base, size_t offset) {
  return load<u64>(static_cast<const u8*>(base) + offset);
}

INLINE inline u64 fold(u64 a, u64 b) {
  const u128 product = u128(a) * b;
  return u64(product) ^ u64(product >> 64);
}

INLINE inline u64 avalanche(u64 x) {
  x = (x ^ x >> 37) * kAvalanche;
  return x ^ x >> 32;
}

inline u64 over_240(const u8* data, size_t size, u64 seed) {
  return tuned([=]() INLINE {
    u64 secret[24];
    for (size_t i = 0; i < 24; ++i) secret[i] = kSecret[i] + (i % 2 ? -seed : seed);
    u64 sum[8] = {kPrime32[2], kPrime64[0], kPrime64[1], kPrime64[2],
                  kPrime64[3], kPrime32[1], kPrime64[4], kPrime32[0]};
    const auto take_stripe = [&](const u8* stripe, size_t offset) INLINE {
      for (size_t i = 0; i < 8; ++i) {
        const u64 x = word_at(stripe, 8 * i) ^ word_at(secret, offset + 8 * i);
        sum[i] += word_at(stripe, 8 * (i ^ 1)) + u32(x) * (x >> 32);
      }
    };
    for (size_t stripe = 0; stripe < (size - 1) / 64; ++stripe) {
      take_stripe(data + 64 * stripe, 8 * (stripe % 16));
      if (stripe % 16 < 15) continue;
      for (size_t i = 0; i < 8; ++i)
        sum[i] = (sum[i] ^ sum[i] >> 47 ^ secret[16 + i]) * kPrime32[0];
    }
    take_stripe(data + size - 64, 121);
    u64 x = size * kPrime64[0];
    for (size_t i = 0; i < 8; i += 2) {
      x += fold(sum[i] ^ word_at(secret, 11 + 8 * i), sum[i + 1] ^ word_at(secret, 19 + 8 * i));
    }
    return avalanche(x);
  });
}

// XXH3 under one seed. It has a function for each range of sizes, and a call chooses among them.
struct Seeded {
  u64 seed;

  INLINE explicit Seeded(u64 seed) : seed(seed) {}

  INLINE u64 to_3(const u8* data, size_t size) const {
    u64 x = seed ^ kSecret[7] ^ kSecret[8];
    if (size) {
      const u32 bytes = data[size - 1] | size << 8 | data[0] << 16 | u32(data[size / 2]) << 24;
      x = (u32(kSecret[0] ^ kSecret[0] >> 32) + seed) ^ bytes;
    }
    x = (x ^ x >> 33) * kPrime64[1];
    x = (x ^ x >> 29) * kPrime64[2];
    return x ^ x >> 32;
  }

  INLINE u64 to_8(const u8* data, size_t size) const {
    const u64 flip = (kSecret[1] ^ kSecret[2]) - (seed ^ u64(__builtin_bswap32(u32(seed))) << 32);
    u64 x = (u64(load<u32>(data)) << 32 | load<u32>(data + size - 4)) ^ flip;
    x = (x ^ std::rotl(x, 49) ^ std::rotl(x, 24)) * kShortPrime;
    x = (x ^ ((x >> 35) + size)) * kShortPrime;
    return x ^ x >> 28;
  }

  INLINE u64 to_16(const u8* data, size_t size) const {
    const u64 low = word_at(data, 0) ^ ((kSecret[3] ^ kSecret[4]) + seed);
    const u64 high = word_at(data, size - 8) ^ ((kSecret[5] ^ kSecret[6]) - seed);
    return avalanche(size + __builtin_bswap64(low) + high + fold(low, high));
  }

  // From 17 to 128 bytes are read in up to four `pairs` of 16, from both ends inwards.
  INLINE u64 to_128(const u8* data, size_t size, size_t pairs) const {
    u64 x = size * kPrime64[0];
    for (size_t i = 0; i < pairs; ++i)
      x += mix16(data + 16 * i, 32 * i) + mix16(data + size - 16 * (i + 1), 32 * i + 16);
    return avalanche(x);
  }

  INLINE u64 to_240(const u8* data, size_t size) const {
    u64 x = size * kPrime64[0];
    for (size_t i = 0; i < 8; ++i) x += mix16(data + 16 * i, 16 * i);
    x = avalanche(x);
    for (size_t i = 8; i < size / 16; ++i) x += mix16(data + 16 * i, 16 * (i - 8) + 3);
    return avalanche(x + mix16(data + size - 16, 119));
  }

  INLINE u64 operator()(const u8* data, size_t size) const {
    if (size > 32) return over_32(data, size);
    if (size > 8) return size > 16 ? to_128(data, size, 1) : to_16(data, size);
    return size > 3 ? to_8(data, size) : to_3(data, size);
  }

 private:
  INLINE u64 mix16(const u8* data, size_t offset) const {
    return fold(word_at(data, 0) ^ (word_at(kSecret, offset) + seed),
                word_at(data, 8) ^ (word_at(kSecret, offset + 8) - seed));
  }

  // Out of line, to keep the loops over short keys small.
  __attribute__((noinline)) u64 over_32(const u8* data, size_t size) const {
    if (size > 240) return over_240(data, size, seed);
    return size > 128 ? to_240(data, size) : to_128(data, size, (size + 31) / 32);
  }
};

}  // namespace xxh3
}  // namespace onepass
