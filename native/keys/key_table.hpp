// A dictionary that numbers keys in order of arrival.
#pragma once

#include <optional>

#include "keys.hpp"
#include "spelling.hpp"

namespace onepass {

class KeyTable {
 public:
  // A stretch of a column, read in the way that the table holds its keys.
  struct Block {
    static constexpr size_t kMost = 256;

    explicit Block(const Keys& column);
    bool advance();
    // Takes these places of a prepared block, whose keys are this one's, to save reading them
    // again.
    void copy_from(const Block& other, const u16* places, bool spelled);

    const Keys& column;
    size_t start = 0, count = 0;
    bool prepared = false;
    std::optional<Fingerprinter> fingerprinter;  // made on first use: it may hash a dictionary
    u64 hashes[kMost];
    union {
      Key keys[kMost];
      Spelling spellings[kMost];
    };
  };

  KeyList keys(size_t first = 0) const;
  // The same as a column, which copies no long key, and so is valid until the table next changes.
  Keys column() const;
  size_t size() const { return size_; }
  size_t nbytes() const;
  size_t text_bytes() const { return keys_.text_bytes(); }  // but for short keys

  // Reads the block in a way that the table can hold, and says whether that is as `spellings`.
  bool prepare(Block& block);

  // Writes the numbers of the block's keys, -1 for those that are absent.
  void find(Block& block, i32* numbers) const;

  // Writes the numbers of the block's keys from `first` on; a new key gets the next number. Stops
  // at a new key that would make more than `limit`, and returns where it stopped.
  size_t insert(Block& block, size_t first, size_t limit, i32* numbers);

  // Keeps the keys with these rising numbers, and numbers them afresh.
  void retain(const std::vector<u32>& kept);

 private:
  // The first key chooses one of the two quick ways. A key that does not fit it leads to the next.
  enum class Held {
    integers,   // as their hashes alone, which can be undone
    spellings,  // all of one form
    keys,
    clashing,  // as keys, two of which have had one hash
  };

  bool read(Block& block) const;
  void widen();
  template <class Equal>
  size_t probe(u64 hash, Equal equal) const;
  bool find_hashes(const Block& block, i32* numbers) const;
  size_t insert_by_key(const Block& block, size_t first, size_t limit, i32* numbers);
  size_t number_hashes(const Block& block, size_t first, size_t limit, i32* numbers);
  bool keep_spellings(const Block& block, size_t first, size_t end, size_t next,
                      const i32* numbers);
  bool keep_keys(const Block& block, size_t first, size_t end, size_t next, const i32* numbers);
  void rebuild(size_t slots);

  Held held_ = Held::integers;
  Form form_ = Form::natural;
  KeyList keys_;
  std::vector<Spelling> spellings_;  // room_ + 1 of them, while they are in use
  size_t size_ = 0;
  std::vector<i32> slots_ = std::vector<i32>(16, -1);
  size_t room_ = 2;  // the keys that these slots may take
  // Key n has hash n + 1, so that an empty slot leads somewhere. One more is spare.
  std::vector<u64> hashes_ = std::vector<u64>(room_ + 2);
};

}  // namespace onepass
