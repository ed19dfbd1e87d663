// A dictionary that numbers keys in order of arrival.
#pragma once

#include <random>

#include "keys.hpp"

namespace onepass {

// Slots are chosen under this seed, so that nobody can pick keys that make a table quadratic.
// Nothing that is stored or returned depends on it.
inline const u64 kSecretSeed = u64(std::random_device()()) << 32 | std::random_device()();

class KeyTable {
 public:
  static constexpr u32 kAbsent = ~u32(0);

  const KeyList& keys() const { return keys_; }
  size_t size() const { return keys_.size(); }
  size_t nbytes() const { return keys_.nbytes() + 8 * hashes_.capacity() + 4 * slots_.size(); }

  // Calls `visit(i, key, hash)` for every key, with the slot of a later one already on its way.
  template <class Visit>
  INLINE void for_each_hashed(const Keys& keys, Visit visit) const {
    std::vector<Key> block(std::min(kBlock, keys.size));
    for_each_block(keys, kSecretSeed, [&](const u64* hashes, size_t start, size_t count) INLINE {
      keys.read(start, count, block.data());
      const bool large = slots_.size() > 1 << 16;
      for (size_t i = 0; i < count; ++i) {
        if (large && i + 16 < count) __builtin_prefetch(&slots_[hashes[i + 16] & mask_]);
        visit(start + i, block[i], hashes[i]);
      }
    });
  }

  INLINE u32 find(const Key& key, u64 hash) const { return slots_[probe(key, hash)]; }

  // The key's number; a new key gets the old `size()`.
  INLINE u32 insert(const Key& key, u64 hash) {
    u32& slot = slots_[probe(key, hash)];
    if (slot != kAbsent) return slot;
    const u32 number = slot = hashes_.size();
    hashes_.push_back(hash);
    keys_.push(key);
    if (number >= room_) rebuild(2 * slots_.size());
    return number;
  }

  // Keeps the keys with these rising numbers, and numbers them afresh.
  void retain(const std::vector<u32>& kept) {
    keys_.retain(kept);
    for (size_t i = 0; i < kept.size(); ++i) hashes_[i] = hashes_[kept[i]];
    hashes_.resize(kept.size());
    rebuild(slots_.size());
  }

 private:
  INLINE size_t probe(const Key& key, u64 hash) const {
    for (size_t slot = hash & mask_;; slot = (slot + 1) & mask_) {
      const u32 number = slots_[slot];
      if (number == kAbsent || (hashes_[number] == hash && keys_[number] == key)) return slot;
    }
  }

  void rebuild(size_t slots) {
    require(size() < kAbsent / 2, "too many keys for one table");
    slots_.assign(slots, kAbsent);
    mask_ = slots - 1;
    // A collision costs a mispredicted branch, so a table that fits the cache is kept sparser.
    room_ = slots / (slots <= 1 << 15 ? 8 : 3);
    for (size_t number = 0; number < hashes_.size(); ++number) {
      size_t slot = hashes_[number] & mask_;
      while (slots_[slot] != kAbsent) slot = (slot + 1) & mask_;
      slots_[slot] = number;
    }
  }

  KeyList keys_;
  std::vector<u64> hashes_;
  std::vector<u32> slots_ = std::vector<u32>(16, kAbsent);
  size_t mask_ = 15, room_ = 2;
};

}  // namespace onepass
