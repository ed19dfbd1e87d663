// Keys hashed as Apache DataSketches hashes them, for HyperLogLog and Theta.
#include <cstdlib>
#include <string>

#include "../keys/keys.hpp"

namespace onepass {
namespace {

// MurmurHash3, x64, 128 bits.
struct Murmur {
  static constexpr u64 kFirst = 0x87C37B91114253D5, kSecond = 0x4CF5AD432745937F;
  u64 low, high;

  INLINE Murmur(const void* bytes, size_t size, u64 seed) : low(seed), high(seed) {
    const u8* data = static_cast<const u8*>(bytes);
    for (size_t i = 0; i < size / 16; ++i, data += 16) {
      low = (std::rotl(low ^ stir_low(load<u64>(data)), 27) + high) * 5 + 0x52DCE729;
      high = (std::rotl(high ^ stir_high(load<u64>(data + 8)), 31) + low) * 5 + 0x38495AB5;
    }
    const size_t rest = size % 16;
    low ^= stir_low(partial(data, rest)) ^ size;
    high ^= (rest > 8 ? stir_high(partial(data + 8, rest - 8)) : 0) ^ size;
    low += high, high += low;
    low = finish(low), high = finish(high);
    low += high, high += low;
  }

  INLINE static u64 stir_low(u64 x) { return std::rotl(x * kFirst, 31) * kSecond; }
  INLINE static u64 stir_high(u64 x) { return std::rotl(x * kSecond, 33) * kFirst; }

  INLINE static u64 finish(u64 x) {
    x = (x ^ x >> 33) * 0xFF51AFD7ED558CCD;
    x = (x ^ x >> 33) * 0xC4CEB9FE1A85EC53;
    return x ^ x >> 33;
  }

  // A word from up to 8 bytes.
  INLINE static u64 partial(const u8* data, size_t size) {
    u64 word = size >= 8 ? load<u64>(data) : 0;
    for (size_t i = 0; size < 8 && i < size; ++i) word |= u64(data[i]) << 8 * i;
    return word;
  }
};

// DataSketches hashes the value as it was given, so this undoes the key's canonical form.
Murmur hash_as_given(const Key& key, u64 seed) {
  const bool whole = key.kind == Kind::integer || key.kind == Kind::large;
  const auto of_word = [=](auto word) { return Murmur(&word, 8, seed); };
  if (whole && (key.form == Form::str || key.form == Form::bytes)) {
    char digits[20];
    const auto end = key.kind == Kind::large ? std::to_chars(digits, digits + 20, key.word)
                                             : std::to_chars(digits, digits + 20, i64(key.word));
    return Murmur(digits, end.ptr - digits, seed);
  }
  if (whole && key.form == Form::real)
    return of_word(key.kind == Kind::large ? double(key.word) : double(i64(key.word)));
  if (whole || key.kind == Kind::real) return of_word(key.word);
  if (key.kind == Kind::text && key.form == Form::real)
    return of_word(std::atof(std::string(key.data(), key.data() + key.size).c_str()));
  if (key.kind == Kind::text) return Murmur(key.data(), key.size, seed);
  std::vector<u8> encoded;  // DataSketches has no dates, UUIDs or tuples
  encode(key, false, encoded);
  return Murmur(encoded.data(), encoded.size(), seed);
}

// `digest(hash)` of each key; 0 for empty text, which DataSketches ignores.
template <class T, class Digest>
Out<T> digests(const Keys& keys, u64 seed, Digest digest) {
  auto result = new_array<T>(keys.size);
  Released released;
  T* out = result.data();
  const auto* words = std::get_if<Keys::Words>(&keys.storage);
  if (words && !words->kinds && !keys.rows && words->kind == Kind::integer &&
      words->form == Form::natural) {
    tuned([=, from = words->words, size = keys.size]() INLINE {
      for (size_t i = 0; i < size; ++i) out[i] = digest(Murmur(from + i, 8, seed));
    });
  } else {
    keys.for_each([=](size_t i, const Key& key) {
      out[i] = key.kind == Kind::text && key.size == 0 ? 0 : digest(hash_as_given(key, seed));
    });
  }
  return result;
}

Out<u64> theta_hashes(const Keys& keys, u64 seed) {
  return digests<u64>(keys, seed, [](Murmur hash) INLINE { return hash.low >> 1; });
}

// A coupon is a register's value, 1 to 63, above 26 bits whose low ones choose the register.
Out<u32> hll_coupons(const Keys& keys, u64 seed) {
  return digests<u32>(keys, seed, [](Murmur hash) INLINE {
    return u32(u64(std::countl_zero(hash.high | 2) + 1) << 26 | (hash.low & 0x3FFFFFF));
  });
}

bool hll_insert(State<u8> registers, In<u32> coupons) {
  require(std::has_single_bit(registers.size()), "the registers must be a power of two");
  u8* cells = registers.data();
  const size_t mask = registers.size() - 1;
  bool changed = false;
  for (const u32 *at = coupons.data(), *end = at + coupons.size(); at < end; ++at) {
    if (cells[*at & mask] < *at >> 26) cells[*at & mask] = *at >> 26, changed = true;
  }
  return changed;
}

const Kernels kernels([](nb::module_& m) {
  m.def("theta_hashes", theta_hashes);
  m.def("hll_coupons", hll_coupons);
  m.def("hll_insert", hll_insert, "registers"_a.noconvert(), "coupons"_a, NoGil());
});

}  // namespace
}  // namespace onepass
