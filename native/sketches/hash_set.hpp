// The state of a Distinct that is still exact: a set of whole fingerprints.
#pragma once

#include "../keys/keys.hpp"
#include "../keys/secret.hpp"
#include "repeats.hpp"

namespace onepass {

class HashSet {
 public:
  size_t size() const { return size_; }
  size_t nbytes() const { return 8 * slots_.size(); }

  void insert(u64 hash) {
    size_t slot = home(hash);
    for (; slots_[slot] != kEmpty; slot = (slot + 1) & (slots_.size() - 1)) {
      if (slots_[slot] == hash) return;
    }
    slots_[slot] = hash;
    if (++size_ <= slots_.size() / 2) return;
    const auto members = hashes();
    slots_.assign(2 * slots_.size(), kEmpty);
    --shift_, size_ = 0;
    for (const u64 member : members) insert(member);
  }

  bool insert_keys(const Keys& keys, u64 seed, size_t limit) {
    for_each_different(keys, seed, size_ < kFewKeys, [&](u64* hashes, size_t count, size_t) {
      if (size_ > limit) return;
      // Nearly all repeats are within a few slots of their home.
      for (size_t step = 0; step < 4; ++step) {
        const size_t mask = slots_.size() - 1;
        count =
            keep(hashes, count,
                 [=, slots = slots_.data(), shift = shift_, scatter = kScatter](u64 hash)
                     INLINE { return slots[((hash * scatter >> shift) + step) & mask] != hash; });
      }
      for (size_t i = 0; i < count; ++i) insert(hashes[i]);
    });
    return size_ <= limit;
  }

  std::vector<u64> hashes() const {
    std::vector<u64> members = slots_;
    std::erase(members, kEmpty);
    return members;
  }

 private:
  // Both are secret, so no choice of keys crowds the slots or passes for an empty one.
  static inline const u64 kScatter = splitmix(kSecretSeed, 0) | 1, kEmpty = kSecretSeed;

  size_t home(u64 hash) const { return hash * kScatter >> shift_; }

  std::vector<u64> slots_ = std::vector<u64>(4, kEmpty);
  int shift_ = 62;
  size_t size_ = 0;
};

}  // namespace onepass
