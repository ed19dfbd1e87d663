// One key in its canonical form. src/onepass/core/encoding.py states the rules.
#pragma once

#include "hash.hpp"

namespace onepass {

// What a key is. The kinds from `text` to `tuple` hold bytes, and the others one word.
enum class Kind : u8 {
  null,
  integer,
  large,
  real,
  date,
  naive_us,
  naive_ns,
  aware_us,
  aware_ns,
  text,
  ratio,
  uuid,
  tuple,
  duration_us,
  duration_ns,
  time
};

INLINE inline bool holds_bytes(Kind kind) { return kind >= Kind::text && kind <= Kind::tuple; }

// The Python type that carried it, which is no part of its identity.
enum class Form : u8 { natural, str, bytes, boolean, real, decimal, fraction };

struct Key {
  u64 word = 0;  // the value, or the address of the bytes
  u32 size = 0;  // of the bytes
  Kind kind = Kind::null;
  Form form = Form::natural;

  INLINE bool has_bytes() const { return holds_bytes(kind); }
  INLINE const u8* data() const { return reinterpret_cast<const u8*>(word); }

  // A tuple is held twice over: canonical, and then with its members' forms.
  INLINE size_t held_bytes() const { return size_t(size) << (kind == Kind::tuple); }

  // All but `word`. Keys are stored as these two words, and never field by field, because a wide
  // load must wait for narrow stores.
  INLINE u64 rest() const { return size | u64(kind) << 32 | u64(form) << 40; }

  INLINE bool operator==(const Key& other) const {
    if (kind != other.kind || size != other.size) return false;
    if (!has_bytes()) return word == other.word;
    if (size < 8 || size > 32) return std::memcmp(data(), other.data(), size) == 0;
    // Four words that overlap as needed cover 8 to 32 bytes with no branch on the length.
    const auto at = [&](size_t i)
                        INLINE { return load<u64>(data() + i) ^ load<u64>(other.data() + i); };
    const size_t last = size - 8, step = last < 8 ? last : 8;
    return (at(0) | at(step) | at(last - step) | at(last)) == 0;
  }
};

// The number that 1 to 8 bytes spell, or -1 if any is not a digit. All are handled in one word.
INLINE inline i64 read_digits(const u8* data, size_t size) {
  const size_t half = size / 2, last = size - 1;
  u64 x = size >= 4 ? load<u32>(data) | u64(load<u32>(data + size - 4)) << 8 * (size - 4)
                    : data[0] | data[half] << 8 * half | data[last] << 8 * last;
  x = (x ^ 0x3030303030303030) << 8 * (8 - size);
  if ((x | (x + 0x0606060606060606)) & 0xF0F0F0F0F0F0F0F0) return -1;
  x = (x * 10 + (x >> 8)) & 0x00FF00FF00FF00FF;
  x = (x * 100 + (x >> 16)) & 0x0000FFFF0000FFFF;
  return u32(x * 10000 + (x >> 32));
}

// Text that spells a plain integer of 64 bits is that integer. Larger integers go the other way:
// they become their digits.
INLINE inline Key text_key(const u8* data, size_t size, Form form) {
  const Key text{u64(data), u32(size), Kind::text, form};
  if (size - 1 >= 20 || data[0] > '9') [[likely]]
    return text;
  const size_t sign = (data[0] == '-') & (size > 1);
  if ((data[sign] == '0') & (size > 1)) return text;
  static constexpr u32 powers[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
  u64 value = 0;
  for (size_t at = sign; at < size; at += 8) {
    const size_t length = size - at < 8 ? size - at : 8;
    const i64 digits = read_digits(data + at, length);
    if (digits < 0 || __builtin_mul_overflow(value, powers[length], &value)) return text;
    if (__builtin_add_overflow(value, u64(digits), &value)) return text;
  }
  if (value >> 63) [[unlikely]] {
    if (!sign) return {value, 0, Kind::large, form};
    if (value << 1) return text;
  }
  return {(value ^ -sign) + sign, 0, Kind::integer, form};
}

// The key of a float, unless it is a whole number beyond 64 bits.
INLINE inline bool real_key(double x, Key& key) {
  if (x != x) {
    key = {};
  } else if (x >= -0x1p63 && x < 0x1p63 && double(i64(x)) == x) {
    key = {u64(i64(x)), 0, Kind::integer, Form::real};
  } else if (x >= 0x1p63 && x < 0x1p64) {
    key = {u64(x), 0, Kind::large, Form::real};
  } else if (__builtin_fabs(x) < 0x1p63 || __builtin_isinf(x)) {
    key = {std::bit_cast<u64>(x), 0, Kind::real, Form::real};
  } else {
    return false;
  }
  return true;
}

// The 64-bit fingerprint of a key under a seed. Each kind shifts the hash, so that a date and the
// integer with the same word are two keys.
struct Hasher {
  xxh3::Seeded text;
  Mixer mix;

  INLINE explicit Hasher(u64 seed) : text(seed), mix(seed) {}

  INLINE u64 operator()(const Key& key) const {
    if (key.kind == Kind::text) return text(key.data(), key.size);
    if (!key.has_bytes()) return mix(key.word + (u64(key.kind) - u64(Kind::integer)) * kGolden);
    return rare(key.data(), key.size, text.seed + (u64(key.kind) - u64(Kind::text)) * kGolden);
  }

  // Out of line, to keep loops small.
  __attribute__((noinline)) static u64 rare(const u8* data, size_t size, u64 seed) {
    return xxh3::Seeded(seed)(data, size);
  }
};

}  // namespace onepass
