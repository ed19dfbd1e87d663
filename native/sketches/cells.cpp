// Tables of one-sparse cells: putting keys in, adding tables, and reading lone keys out.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include <span>

#include "../keys/keys.hpp"
#include "cell.hpp"

namespace onepass {
namespace {

using namespace cell;

// A key is spelt as a 16-bit size, its kind and its payload, and cut into limbs below the prime.
constexpr size_t kHeader = 3, kLimbBytes = 7;
constexpr u64 kLimbMask = ~u64(0) >> 8;

size_t words_for(size_t payload) {
  return kLimbs + (kHeader + payload + kLimbBytes - 1) / kLimbBytes;
}

// Writes what `weight` copies of a key add to a cell. Returns how many words that is.
size_t spell(const Key& key, u64 fingerprint, i64 weight, u8* bytes, u64* term) {
  const u16 size = key.has_bytes() ? key.size : 8;
  std::memcpy(bytes, &size, 2);
  bytes[2] = u8(key.kind);
  if (size) std::memcpy(bytes + kHeader, key.has_bytes() ? key.data() : (u8*)&key.word, size);
  std::memset(bytes + kHeader + size, 0, 8);
  term[kCount] = weight;
  term[kCheck] = scaled(check_of(fingerprint), weight);
  const size_t words = words_for(size);
  for (size_t i = kLimbs; i < words; ++i, bytes += kLimbBytes) {
    term[i] = scaled(load<u64>(bytes) & kLimbMask, weight);
  }
  return words;
}

// `cells` is (rows, levels, width, words). Returns whether some key wrapped a count in every row.
bool cells_update(State<u64, 4> cells, const Keys& keys, std::optional<In<i64>> weights, u64 seed) {
  const size_t rows = cells.shape(0), levels = cells.shape(1), width = cells.shape(2);
  const size_t words = cells.shape(3);
  require(cells.size() && levels <= 64 && words >= words_for(8), "not a table of cells");
  require(!weights || weights->size() == keys.size, "lengths differ");
  const size_t room = std::min<size_t>((words - kLimbs) * kLimbBytes - kHeader, UINT16_MAX);
  std::vector<u8> bytes(words * kLimbBytes);
  std::vector<u64> term(words);
  std::vector<Key> block(kBlock);
  std::vector<size_t> places(rows * kBlock);
  bool overflow = false;
  for_each_block(keys, seed, [&](const u64* fingerprints, size_t start, size_t count) {
    for (size_t row = 0; row < rows; ++row) {
      for (size_t i = 0; i < count; ++i) {
        const u64 hash = row_hash(fingerprints[i], row);
        const size_t level = row * levels + level_of(hash, levels);
        places[i * rows + row] = (level * width + (u128(hash) * width >> 64)) * words;
      }
    }
    keys.read(start, count, block.data());
    for (size_t i = 0; i < count; ++i) {
      require(block[i].size <= room, "a key does not fit its cell");
      const i64 weight = weights ? weights->data()[start + i] : 1;
      const size_t used = spell(block[i], fingerprints[i], weight, bytes.data(), term.data());
      bool wrapped = true;
      for (const size_t place : std::span(&places[i * rows], rows)) {
        wrapped &= add(cells.data() + place, term.data(), used);
      }
      overflow |= wrapped;
    }
  });
  return overflow;
}

// Adds block i of `source` to block `places[i]` of `target`; both are (blocks, cells, words).
// Returns the number of blocks in which a count wrapped.
size_t cells_add(State<u64, 3> target, In<i64> places, In<u64, 3> source, bool subtract) {
  const size_t words = target.shape(2), block = target.shape(1) * words;
  require(source.shape(0) == places.size() && source.shape(1) == target.shape(1) &&
              source.shape(2) == words && words > kCheck,
          "shapes differ");
  std::vector<u64> term(words);
  size_t overflows = 0;
  for (size_t i = 0; i < places.size(); ++i) {
    const size_t place = places(i);
    require(place < target.shape(0), "a place lies outside the table");
    bool wrapped = false;
    for (size_t at = 0; at < block; at += words) {
      const u64* from = source.data() + i * block + at;
      if (subtract) {
        std::copy_n(from, words, term.data());
        negate(term.data(), words);
      }
      wrapped |= add(target.data() + place * block + at, subtract ? term.data() : from, words);
    }
    overflows += wrapped;
  }
  return overflows;
}

// Divides a cell's limbs by its count. Returns the key that they spell, or a null key if none.
Key quotient(const u64* cell, size_t words, u8* bytes) {
  if (!cell[kCount]) return {};
  const u64 reciprocal = inverse(cell[kCount]);
  for (size_t i = kLimbs; i < words; ++i) {
    const u64 limb = times(cell[i], reciprocal);
    if (limb > kLimbMask) return {};
    std::memcpy(bytes + (i - kLimbs) * kLimbBytes, &limb, 8);
  }
  const Key key{u64(bytes + kHeader), load<u16>(bytes), Kind(bytes[2])};
  if (words_for(key.size) > words || key.kind > Kind::time) return {};
  if (key.has_bytes()) return key;
  return key.size == 8 ? Key{load<u64>(key.data()), 0, key.kind} : Key{};
}

// The cells of (cells, words) that hold one key alone, and those keys.
std::pair<Out<i64>, Keys> cells_lone_keys(In<u64, 2> cells, u64 seed) {
  const size_t words = cells.shape(1);
  require(words >= words_for(8), "not a table of cells");
  std::vector<i64> places;
  KeyList keys;
  {
    Released release;
    std::vector<u8> bytes(words * kLimbBytes);
    const Hasher hasher(seed);
    for (size_t i = 0; i < cells.shape(0); ++i) {
      const u64* cell = cells.data() + i * words;
      const Key key = quotient(cell, words, bytes.data());
      if (key.kind == Kind::null || !holds(cell, hasher(key))) continue;
      places.push_back(i);
      keys.push_encoded(&bytes[2], 1 + load<u16>(bytes.data()));
    }
  }
  return {to_array(std::move(places)), Keys::owning(std::move(keys), false)};
}

const Kernels kernels([](nb::module_& m) {
  m.def("cells_update", cells_update, "cells"_a.noconvert(), "keys"_a, "weights"_a.none(), "seed"_a,
        NoGil());
  m.def("cells_add", cells_add, "target"_a.noconvert(), "places"_a, "source"_a, "subtract"_a,
        NoGil());
  m.def("cells_lone_keys", cells_lone_keys);
});

}  // namespace
}  // namespace onepass
