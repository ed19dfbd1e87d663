// One key in its canonical form. src/onepass/core/encoding.py states the rules.
#pragma once

#include "hash.hpp"

namespace onepass {

// What a key is. The kinds before `text` hold one word, the others hold bytes.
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
  tuple
};

// The Python type that carried it, which is no part of its identity.
enum class Form : u8 { natural, str, bytes, boolean, real, decimal, fraction };

struct Key {
  u64 word = 0;  // the value, or the address of the bytes
  u32 size = 0;  // of the bytes
  Kind kind = Kind::null;
  Form form = Form::natural;

  INLINE bool has_bytes() const { return kind >= Kind::text; }
  INLINE const u8* data() const { return reinterpret_cast<const u8*>(word); }

  // A tuple is held twice over: canonical, and then with its members' forms.
  INLINE size_t held_bytes() const { return size_t(size) << (kind == Kind::tuple); }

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

// Text that spells a plain integer of 64 bits is that integer. Larger integers go the other way:
// they become their digits.
INLINE inline Key text_key(const u8* data, size_t size, Form form) {
  const Key text{u64(data), u32(size), Kind::text, form};
  if (size == 0 || data[0] > '9' || size > 20) return text;
  const bool negative = data[0] == '-';
  if (negative && size == 1) return text;
  if (data[negative] == '0' && size > 1) return text;
  u64 value = 0;
  for (size_t i = negative; i < size; ++i) {
    const u64 digit = u64(data[i]) - '0';
    if (digit > 9 || (i == 19 && value > (~u64(0) - digit) / 10)) return text;
    value = value * 10 + digit;
  }
  if (negative) return value > u64(1) << 63 ? text : Key{-value, 0, Kind::integer, form};
  return {value, 0, value >> 63 ? Kind::large : Kind::integer, form};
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
  u64 seed;
  Mixer mix;

  INLINE explicit Hasher(u64 seed) : seed(seed), mix(seed) {}

  INLINE u64 operator()(const Key& key) const {
    if (key.has_bytes()) {
      return xxh3::hash(key.data(), key.size, seed + (u64(key.kind) - u64(Kind::text)) * kGolden);
    }
    return mix(key.word + (u64(key.kind) - u64(Kind::integer)) * kGolden);
  }
};

}  // namespace onepass
