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
  // Up to kBlock keys of a column, from row `start`, with their hashes.
  struct Block {
    Key* keys;  // null while the table and the column are both of plain integers
    u64* hashes;
    size_t start, count;
  };

  // Calls `visit(block)` for a column that is to be found in this table, or inserted.
  template <class Visit>
  void for_each_block(const Keys& keys, Visit visit) const {
    const bool bare = implicit_ && keys.integers(Form::natural);
    std::vector<Key> read(bare ? 0 : std::min(kBlock, keys.size));
    onepass::for_each_block(keys, kSecretSeed, [&](u64* hashes, size_t start, size_t count) {
      if (!bare) keys.read(start, count, read.data());
      visit(Block{bare ? nullptr : read.data(), hashes, start, count});
    });
  }

  KeyList keys() const;
  size_t size() const { return size_; }
  size_t nbytes() const { return keys_.nbytes() + 8 * hashes_.size() + 4 * slots_.size(); }

  // Writes the numbers of the block's keys, -1 for those that are absent.
  void find(const Block& block, i32* numbers) const;

  // Writes the numbers of the block's keys from `first` on; a new key gets the next number. Stops
  // at a new key that would make more than `limit`, and returns where it stopped.
  size_t insert(const Block& block, size_t first, size_t limit, i32* numbers);

  // Keeps the keys with these rising numbers, and numbers them afresh.
  void retain(const std::vector<u32>& kept);

 private:
  size_t probe(u64 hash, const Key* key) const;
  size_t insert_by_hash(const Block& block, size_t first, size_t limit, i32* numbers);
  size_t number_hashes(const Block& block, size_t first, size_t limit, i32* numbers);
  void rebuild(size_t slots);

  // An integer can be had back from its hash, so while all keys are integers, `keys_` stays empty.
  bool implicit_ = true;
  KeyList keys_;
  size_t size_ = 0;
  std::vector<i32> slots_ = std::vector<i32>(16, -1);
  size_t room_ = 2;  // the keys that these slots may take
  // Key n has hash n + 1, so that an empty slot leads somewhere. One more is spare.
  std::vector<u64> hashes_ = std::vector<u64>(room_ + 2);
  bool clashed_ = false;  // two different keys have had one hash
};

}  // namespace onepass
