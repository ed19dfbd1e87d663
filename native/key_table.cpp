#include "key_table.hpp"

#include <utility>

namespace onepass {

// The slot that holds this hash (and this key, if one is given), or else the first empty one.
INLINE inline size_t KeyTable::probe(u64 hash, const Key* key) const {
  for (size_t slot = hash;; ++slot) {
    const i32 number = slots_[slot &= slots_.size() - 1];
    if (number < 0) return slot;
    if (hashes_[number + 1] != hash) continue;
    if (!key || (implicit_ ? key->kind == Kind::integer : keys_[number] == *key)) return slot;
  }
}

KeyList KeyTable::keys() const {
  if (!implicit_) return keys_;
  const Mixer mixer(kSecretSeed);
  KeyList list;
  list.reserve(size_, 0);
  for (size_t i = 0; i < size_; ++i) list.push({mixer.undo(hashes_[i + 1]), 0, Kind::integer});
  return list;
}

void KeyTable::find(const Block& block, i32* numbers) const {
  for (size_t i = 0; i < block.count; ++i) {
    if (i + 16 < block.count)
      __builtin_prefetch(&slots_[block.hashes[i + 16] & (slots_.size() - 1)]);
    numbers[i] = slots_[probe(block.hashes[i], block.keys ? block.keys + i : nullptr)];
  }
}

size_t KeyTable::insert(const Block& block, size_t at, size_t limit, i32* numbers) {
  if (implicit_ && block.keys) keys_ = keys(), implicit_ = false;
  while (true) {
    const size_t most = std::min(limit, room_);
    if (!clashed_) at = insert_by_hash(block, at, most, numbers);
    for (; clashed_ && at < block.count; ++at) {
      i32& number = slots_[probe(block.hashes[at], &block.keys[at])];
      if (number < 0 && size() >= most) break;
      if (number < 0)
        number = size_, keys_.push(block.keys[at]), hashes_[++size_] = block.hashes[at];
      numbers[at] = number;
    }
    if (at == block.count || size() >= limit) return at;
    rebuild(2 * slots_.size());
  }
}

// Whether a key is new cannot be predicted, so no branch here asks. Keys are numbered by their
// hashes alone, and only then copied or compared. If a comparison fails, all of it is undone.
size_t KeyTable::insert_by_hash(const Block& block, size_t first, size_t limit, i32* numbers) {
  const size_t before = size_, end = number_hashes(block, first, limit, numbers);
  if (implicit_) return end;
  u16 fresh[kBlock], repeated[kBlock];
  size_t news = 0, repeats = 0;
  for (size_t i = first; i < end; ++i) {
    const bool is_new = size_t(numbers[i]) == before + news;
    fresh[news] = repeated[repeats] = i;
    news += is_new, repeats += !is_new;
  }
  for (size_t i = 0; i < news; ++i) keys_.push(block.keys[fresh[i]]);
  for (size_t i = 0; i < repeats; ++i) {
    if (keys_[numbers[repeated[i]]] == block.keys[repeated[i]]) continue;
    clashed_ = true;
    keys_.truncate(size_ = before);
    rebuild(slots_.size());
    return first;
  }
  return end;
}

__attribute__((noinline)) size_t KeyTable::number_hashes(const Block& block, size_t at,
                                                         size_t limit, i32* numbers) {
  const size_t mask = slots_.size() - 1, count = block.count;
  const u64* const hashes = block.hashes;
  u64* const held = hashes_.data() + 1;
  i32* const slots = slots_.data();
  size_t next = size_;
  if (mask >> 16) {
    for (size_t i = at; i < count; ++i) __builtin_prefetch(slots + (hashes[i] & mask), 0, 2);
  }
  for (; at < count; ++at) {
    const u64 hash = hashes[at];
    size_t slot = hash & mask;
    i64 number = slots[slot];
    while ((held[number] ^ hash) & ~(number >> 63)) [[unlikely]]
      number = slots[slot = (slot + 1) & mask];
    const size_t after = next - (number >> 63);
    if (after > limit) break;
    held[next] = hash;
    numbers[at] = slots[slot] = std::min<u64>(number, next);
    next = after;
  }
  size_ = next;
  return at;
}

void KeyTable::retain(const std::vector<u32>& kept) {
  if (!implicit_) keys_.retain(kept);
  size_ = kept.size();
  for (size_t i = 0; i < kept.size(); ++i) hashes_[i + 1] = hashes_[kept[i] + 1];
  rebuild(slots_.size());
}

void KeyTable::rebuild(size_t slots) {
  require(slots <= size_t(1) << 32, "too many keys for one table");
  slots_.assign(slots, -1);
  // A collision costs a mispredicted branch, so a table that fits the cache is kept sparser.
  room_ = std::max(room_, slots / (slots <= 1 << 16 ? 8 : 3));
  hashes_.resize(room_ + 2);
  for (size_t number = 0; number < size(); ++number) {
    size_t slot = hashes_[number + 1];
    while (slots_[slot &= slots - 1] >= 0) ++slot;
    slots_[slot] = number;
  }
}

namespace {

// The number that `lookup` gives each key, or -1 for a key that is missing.
template <class Lookup>
Out<i64> numbers_of(const KeyTable& table, const Keys& keys, Lookup lookup) {
  auto out = new_array<i64>(keys.size);
  nb::gil_scoped_release release;
  table.for_each_block(keys, [&](KeyTable::Block block) {
    i64* const to = out.data() + block.start;
    i32 numbers[kBlock];
    if (!keys.may_miss) return lookup(block, numbers), void(std::copy_n(numbers, block.count, to));
    u16 rows[kBlock];
    const size_t count = std::exchange(block.count, 0);
    for (size_t i = 0; i < count; ++i) {
      block.keys[block.count] = block.keys[i], block.hashes[block.count] = block.hashes[i];
      to[i] = -1, rows[block.count] = i;
      block.count += block.keys[i].kind != Kind::null;
    }
    lookup(block, numbers);
    for (size_t i = 0; i < block.count; ++i) to[rows[i]] = numbers[i];
  });
  return out;
}

const Kernels kernels([](nb::module_& m) {
  nb::class_<KeyTable>(m, "KeyTable")
      .def(nb::init<>())
      .def("__len__", &KeyTable::size)
      .def("__deepcopy__", [](const KeyTable& table, nb::handle) { return table; })
      .def_prop_ro("nbytes", &KeyTable::nbytes)
      .def("keys", [](const KeyTable& table) { return Keys::owning(table.keys(), false); })
      .def("find",
           [](const KeyTable& table, const Keys& keys) {
             return numbers_of(table, keys,
                               [&](const auto& block, i32* to) { table.find(block, to); });
           })
      .def("insert", [](KeyTable& table, const Keys& keys) {
        return numbers_of(table, keys,
                          [&](const auto& block, i32* to) { table.insert(block, 0, -1, to); });
      });
});

}  // namespace
}  // namespace onepass
