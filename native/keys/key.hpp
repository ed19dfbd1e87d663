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

constexpr u64 kZeros = 0x3030303030303030;  // eight of the digit

// Up to eight digits are handled in one word, as bytes from 0 to 9, with the last digit on top.
INLINE inline u64 digit_word(const u8* data, size_t size) {
  const size_t half = size / 2, last = size - 1;
  const u64 x = size >= 4 ? load<u32>(data) | u64(load<u32>(data + size - 4)) << 8 * (size - 4)
                          : data[0] | data[half] << 8 * half | data[last] << 8 * last;
  return (x ^ kZeros) << 8 * (8 - size);
}

// Not 0 if any byte of such a word is no digit.
INLINE inline u64 non_digits(u64 x) { return (x | (x + 0x0606060606060606)) & 0xF0F0F0F0F0F0F0F0; }

INLINE inline u32 digits_value(u64 x) {
  x = (x * 10 + (x >> 8)) & 0x00FF00FF00FF00FF;
  x = (x * 100 + (x >> 16)) & 0x0000FFFF0000FFFF;
  return x * 10000 + (x >> 32);
}

// A quick test of the first bytes, which every integer passes, and few paths or addresses.
template <class Word>
INLINE inline bool starts_as_integer(const u8* data) {
  return (load<Word>(data) & Word(0xF0F0F0F0F0F0F0E0)) == Word(0x3030303030303020);
}

// Text that spells a plain integer of 64 bits is that integer. Larger integers go the other way:
// they become their digits.
INLINE inline Key text_key(const u8* data, size_t size, Form form) {
  const Key text{u64(data), u32(size), Kind::text, form};
  if (size >= 4 ? !starts_as_integer<u32>(data) || size > 20 : !size || data[0] > '9') [[likely]]
    return text;
  const size_t sign = (data[0] == '-') & (size > 1);
  if ((data[sign] == '0') & (size > 1)) return text;
  const size_t first = (size - sign - 1) % 8 + 1;  // the digits before some whole words of them
  u64 word = size - sign < 8 ? digit_word(data + sign, first)
                             : (load<u64>(data + sign) ^ kZeros) << 8 * (8 - first);
  u64 value = digits_value(word), wrong = non_digits(word);
  for (size_t at = sign + first; at < size; at += 8) {
    wrong |= non_digits(word = load<u64>(data + at) ^ kZeros);
    wrong |= __builtin_mul_overflow(value, u64(100'000'000), &value);
    wrong |= __builtin_add_overflow(value, u64(digits_value(word)), &value);
  }
  if (wrong) return text;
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
  u64 seed;
  Mixer mix;

  INLINE explicit Hasher(u64 seed) : seed(seed), mix(seed) {}

  // The hash of the keys of a kind that holds bytes.
  INLINE xxh3::Seeded of_bytes(Kind kind) const {
    return xxh3::Seeded(seed + (u64(kind) - u64(Kind::text)) * kGolden);
  }

  INLINE u64 of_word(u64 word, Kind kind) const {
    return mix(word + (u64(kind) - u64(Kind::integer)) * kGolden);
  }

  INLINE u64 operator()(const Key& key) const {
    return key.has_bytes() ? of_bytes(key.kind)(key.data(), key.size) : of_word(key.word, key.kind);
  }
};

}  // namespace onepass
