// Whether a key is new cannot be predicted, so no branch here asks. A block's keys are numbered by
// their hashes alone, and only then copied or compared. If a comparison fails, that is undone.
#include "key_table.hpp"

#include <numeric>

#include "secret.hpp"

namespace onepass {
namespace {

// Spells a block out and hashes it. Says whether every key has a spelling, and is of this form.
template <class From>
bool spell(const From from, KeyTable::Block& block, Form form) {
  const auto* rows = block.column.rows;
  const size_t start = block.start, count = block.count;
  Spelling* const to = block.spellings;
  return tuned([=, hashes = block.hashes]() INLINE {
    [[maybe_unused]] const bool wide = cpu == Cpu::avx512;
    bool all = true;
    for (size_t i = 0; i < count; ++i) {
      const size_t row = rows ? rows[start + i] : start + i;
      const auto [text, size] = from.text(row);
      all &= from.form_of(row) == form;
      if (size - 1 >= Spelling::kLongest) [[unlikely]] {
        all &= to[i].set(from[row]);
        continue;
      }
#if defined(__x86_64__)
      if (wide) {
        to[i].set_avx512(text, size);
        continue;
      }
#endif
      to[i].set(text, size);
    }
    u64 secret[4];
    for (size_t i = 0; i < 4; ++i) secret[i] = splitmix(kSecretSeed, i);
    for (size_t i = 0; i < count; ++i) hashes[i] = to[i].hash(secret);
    return all;
  });
}

}  // namespace

KeyTable::Block::Block(const Keys& column) : column(column) {
  require(!column.gaps, "a key is missing");
}

bool KeyTable::Block::advance() {
  start += count, prepared = false;
  return (count = std::min(kMost, column.size - start));
}

void KeyTable::Block::copy_from(const Block& other, const u16* places, bool spelled) {
  tuned([=, this, &other, size = count]() INLINE {
    for (size_t i = 0; i < size; ++i) hashes[i] = other.hashes[places[i]];
    for (size_t i = 0; spelled && i < size; ++i)
      spellings[i].words = other.spellings[places[i]].words;
    for (size_t i = 0; !spelled && i < size; ++i) keys[i] = other.keys[places[i]];
  });
  prepared = true;
}

KeyList KeyTable::keys(size_t first) const {
  if (held_ >= Held::keys && !first) return keys_;
  const Mixer mixer(kSecretSeed);
  KeyList list;
  list.reserve(size_ - std::min(first, size_), 0);
  for (size_t i = first; i < size_; ++i) {
    list.push(held_ >= Held::keys        ? keys_[i]
              : held_ == Held::spellings ? spellings_[i].key(form_)
                                         : Key{mixer.undo(hashes_[i + 1]), 0, Kind::integer});
  }
  return list;
}

Keys KeyTable::column() const {
  if (held_ >= Held::keys) return {Keys::Owned{&keys_}, size_, nullptr, size_, false, {}, {}};
  if (held_ == Held::spellings) return Keys::owning(keys(), false);
  const std::shared_ptr<i64[]> words(new i64[size_]);
  tuned([to = words.get(), from = &hashes_[1], size = size_, mixer = Mixer(kSecretSeed)]() INLINE {
    for (size_t i = 0; i < size; ++i) to[i] = mixer.undo(from[i]);
  });
  const Keys::Words storage{words.get(), nullptr, Kind::integer, Form::natural};
  return {storage, size_, nullptr, size_, false, {words}, {}};
}

size_t KeyTable::nbytes() const {
  return keys_.nbytes() + sizeof(Spelling) * spellings_.size() + 8 * hashes_.size() +
         4 * slots_.size();
}

// Says whether all the block's keys can be held as the table's are. Bare integers need no `keys`.
bool KeyTable::read(Block& block) const {
  if (held_ == Held::spellings) {
    return std::visit([&](auto from) { return spell(from, block, form_); }, block.column.storage);
  }
  if (!block.fingerprinter) block.fingerprinter.emplace(block.column, kSecretSeed);
  block.fingerprinter->read(block.start, block.count, block.hashes);
  if (held_ == Held::integers && block.column.integers(Form::natural)) return true;
  block.column.read(block.start, block.count, block.keys);
  const auto bare = [](Key key) { return key.kind == Kind::integer && key.form == Form::natural; };
  return held_ != Held::integers || std::all_of(block.keys, block.keys + block.count, bare);
}

void KeyTable::widen() {
  keys_ = keys(), spellings_ = std::vector<Spelling>();
  held_ = held_ < Held::keys ? Held::keys : Held::clashing;
  const Hasher hash(kSecretSeed);
  for (size_t i = 0; i < size_; ++i) hashes_[i + 1] = hash(keys_[i]);
  rebuild(slots_.size());
}

// The slot of the key that has this hash and is `equal`, or else the first empty one.
template <class Equal>
INLINE inline size_t KeyTable::probe(u64 hash, Equal equal) const {
  for (size_t slot = hash;; ++slot) {
    const i32 number = slots_[slot &= slots_.size() - 1];
    if (number < 0 || (hashes_[number + 1] == hash && equal(number))) return slot;
  }
}

void KeyTable::find(Block& block, i32* numbers) const {
  const bool fits = block.prepared || read(block);
  const bool found = fits && held_ != Held::clashing && find_hashes(block, numbers);
  for (size_t i = 0; !found && i < block.count; ++i) {
    if (i + 16 < block.count)
      __builtin_prefetch(&slots_[block.hashes[i + 16] & (slots_.size() - 1)]);
    numbers[i] = slots_[probe(block.hashes[i], [&](i32 number) INLINE {
      if (held_ == Held::integers) return fits || block.keys[i].kind == Kind::integer;
      if (held_ != Held::spellings) return keys_[number] == block.keys[i];
      return std::memcmp(&spellings_[number], &block.spellings[i], sizeof(Spelling)) == 0;
    })];
  }
}

// Finds keys by their hashes alone, and says whether all those found are the keys that were sought.
bool KeyTable::find_hashes(const Block& block, i32* numbers) const {
  const size_t mask = slots_.size() - 1, count = block.count;
  const u64 *const hashes = block.hashes, *const held = hashes_.data() + 1;
  const i32* const slots = slots_.data();
  if (mask >> 16) {
    for (size_t i = 0; i < count; ++i) __builtin_prefetch(slots + (hashes[i] & mask), 0, 2);
  }
  // The few keys whose first slot holds another are marked, and probed further in a second loop.
  for (size_t first = 0; first < count; first += 64) {
    u64 displaced = 0;
#pragma GCC unroll 4
    for (size_t i = std::min(first + 64, count); i-- > first;) {
      const i64 number = numbers[i] = slots[hashes[i] & mask];
      displaced = 2 * displaced + bool((held[number] ^ hashes[i]) & ~(number >> 63));
    }
    for (; displaced; displaced &= displaced - 1) {
      const size_t i = first + std::countr_zero(displaced);
      size_t slot = hashes[i];
      i64 number;
      do number = slots[++slot & mask];
      while ((held[number] ^ hashes[i]) & ~(number >> 63));
      numbers[i] = number;
    }
  }
  if (held_ == Held::integers || size_ == 0) return true;
  if (held_ == Held::keys) {
    u16 found[Block::kMost + 1];
    size_t founds = 0;
    for (size_t i = 0; i < count; ++i) found[founds] = i, founds += numbers[i] >= 0;
    return std::all_of(found, found + founds,
                       [&](u16 i) INLINE { return keys_[numbers[i]] == block.keys[i]; });
  }
  return tuned([=, from = block.spellings, kept = spellings_.data()]() INLINE {
    Spelling differ{};
    for (size_t i = 0; i < count; ++i) {
      const u64 found = ~(i64(numbers[i]) >> 63);
      differ.words |= (kept[numbers[i] & found].words ^ from[i].words) & found;
    }
    return !(differ.words[0] | differ.words[1] | differ.words[2] | differ.words[3]);
  });
}

bool KeyTable::prepare(Block& block) {
  if (held_ == Held::integers && size_ == 0) {
    block.column.read(block.start, 1, block.keys);
    form_ = block.keys[0].form;
    if (form_ == Form::str || form_ == Form::bytes) held_ = Held::spellings;
    spellings_.resize(held_ == Held::spellings ? room_ + 1 : 0);
  }
  while (!read(block)) widen();
  block.prepared = true;
  return held_ == Held::spellings;
}

size_t KeyTable::insert(Block& block, size_t at, size_t limit, i32* numbers) {
  if (!block.prepared) prepare(block);
  while (true) {
    const size_t most = std::min(limit, room_), before = size_;
    const size_t end = held_ == Held::clashing ? insert_by_key(block, at, most, numbers)
                                               : number_hashes(block, at, most, numbers);
    if ((held_ == Held::spellings && !keep_spellings(block, at, end, before, numbers)) ||
        (held_ == Held::keys && !keep_keys(block, at, end, before, numbers))) {
      keys_.truncate(size_ = before);
      widen(), read(block);
      continue;
    }
    if ((at = end) == block.count || size_ >= limit) return at;
    rebuild(2 * slots_.size());
  }
}

size_t KeyTable::insert_by_key(const Block& block, size_t at, size_t limit, i32* numbers) {
  for (; at < block.count; ++at) {
    const Key& key = block.keys[at];
    i32& number = slots_[probe(block.hashes[at], [&](i32 held) { return keys_[held] == key; })];
    if (number < 0 && size_ >= limit) break;
    if (number < 0) number = size_, keys_.push(key), hashes_[++size_] = block.hashes[at];
    numbers[at] = number;
  }
  return at;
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

// These two store the new keys, whose numbers run from `next`, and say whether all the others are
// the keys that their hashes suggested.

bool KeyTable::keep_spellings(const Block& block, size_t first, size_t end, size_t next,
                              const i32* numbers) {
  return tuned([=, from = block.spellings, held = spellings_.data()]() INLINE {
    Spelling differ{};
    for (size_t i = first, spare = next; i < end; ++i) {
      const size_t number = numbers[i];
      held[spare].words = from[i].words;
      differ.words |= held[number].words ^ from[i].words;
      spare += number == spare;
    }
    return !(differ.words[0] | differ.words[1] | differ.words[2] | differ.words[3]);
  });
}

bool KeyTable::keep_keys(const Block& block, size_t first, size_t end, size_t next,
                         const i32* numbers) {
  u16 fresh[Block::kMost], repeated[Block::kMost];
  size_t news = 0, repeats = 0;
  for (size_t i = first; i < end; ++i) {
    const bool is_new = size_t(numbers[i]) == next + news;
    fresh[news] = repeated[repeats] = i;
    news += is_new, repeats += !is_new;
  }
  for (size_t i = 0; i < news; ++i) keys_.push(block.keys[fresh[i]]);
  return std::all_of(repeated, repeated + repeats,
                     [&](u16 i) INLINE { return keys_[numbers[i]] == block.keys[i]; });
}

void KeyTable::retain(const std::vector<u32>& kept) {
  size_ = kept.size();
  if (held_ >= Held::keys) keys_.retain(kept);
  for (size_t i = 0; held_ == Held::spellings && i < size_; ++i)
    spellings_[i] = spellings_[kept[i]];
  for (size_t i = 0; i < size_; ++i) hashes_[i + 1] = hashes_[kept[i] + 1];
  rebuild(slots_.size());
}

void KeyTable::rebuild(size_t slots) {
  require(slots <= size_t(1) << 32, "too many keys for one table");
  slots_.assign(slots, -1);
  // A collision costs a mispredicted branch, so a table that fits the cache is kept sparser.
  room_ = std::max(room_, slots / (slots <= 1 << 16 ? 8 : 3));
  hashes_.resize(room_ + 2);
  if (held_ == Held::spellings) spellings_.resize(room_ + 1);
  for (size_t number = 0; number < size(); ++number) {
    size_t slot = hashes_[number + 1];
    while (slots_[slot &= slots - 1] >= 0) ++slot;
    slots_[slot] = number;
  }
}

namespace {

// The number that `lookup` gives each key, or -1 for a key that is missing.
template <class Lookup>
Out<i64> numbers_of(const Keys& keys, Lookup lookup) {
  auto out = new_array<i64>(keys.size);
  Released release;
  const auto rows = keys.present();
  if (rows) std::fill_n(out.data(), keys.size, -1);
  const Keys present = rows ? keys.take(rows->data(), rows->size()) : keys;
  for (KeyTable::Block block(present); block.advance();) {
    i32 numbers[block.kMost];
    lookup(block, numbers);
    if (!rows) std::copy_n(numbers, block.count, out.data() + block.start);
    for (size_t i = 0; rows && i < block.count; ++i) out((*rows)[block.start + i]) = numbers[i];
  }
  return out;
}

Out<i64> find(const KeyTable& table, const Keys& keys) {
  return numbers_of(keys, [&](auto& block, i32* to) { table.find(block, to); });
}

// Finding is quicker than inserting, so that is tried first while no block brings a new key.
Out<i64> insert_each(KeyTable& table, const Keys& keys) {
  bool settled = false;
  return numbers_of(keys, [&](auto& block, i32* to) {
    const size_t before = table.size();
    if (settled) table.prepare(block), table.find(block, to);
    if (!settled || std::reduce(to, to + block.count, 0, std::bit_or()) < 0)
      table.insert(block, 0, -1, to);
    settled = table.size() == before;
  });
}

// For keys of which key i is number `row(i)` of some few `values`. Those are looked up once each,
// and only the keys that are new are inserted.
template <class Row>
Out<i64> insert_among(KeyTable& table, const Keys& keys, const Keys& values, Row row) {
  const auto known = find(table, values);
  auto out = new_array<i64>(keys.size);
  i64 signs = 0;
  const i64* const from = known.data();
  i64* const to = out.data();
#pragma GCC unroll 4
  for (size_t i = 0, size = keys.size; i < size; ++i) signs |= to[i] = from[row(i)];
  std::vector<i64> rows;
  for (size_t i = 0; signs < 0 && i < keys.size; ++i) to[i] < 0 ? rows.push_back(i) : void();
  const auto fresh = insert_each(table, keys.take(rows.data(), rows.size()));
  for (size_t i = 0; i < rows.size(); ++i) to[rows[i]] = fresh(i);
  return out;
}

Out<i64> insert(KeyTable& table, const Keys& keys) {
  if (keys.repeats()) {
    const Keys values{keys.storage, keys.stored, nullptr, keys.stored, keys.may_miss, {}, {}};
    return insert_among(table, keys, values, [rows = keys.rows](size_t i) { return rows[i]; });
  }
  const i64* const words = keys.integers();
  if (!words || keys.rows || keys.size < 8 * table.size() || !table.size())
    return insert_each(table, keys);
  // Codes, years and the like lie close together.
  const auto [least, most] = tuned([=, size = keys.size]() INLINE {
    i64 low = words[0], high = low;
    for (size_t i = 0; i < size; ++i)
      low = std::min(low, words[i]), high = std::max(high, words[i]);
    return std::pair(low, high);
  });
  if (u64(most) - least > keys.size / 8) return insert_each(table, keys);
  std::vector<i64> range(most - least + 1);
  for (size_t i = 0; i < range.size(); ++i) range[i] = least + i;
  return insert_among(table, keys, Keys::borrowing(range),
                      [=, least = least](size_t i) { return words[i] - least; });
}

const Kernels kernels([](nb::module_& m) {
  nb::class_<KeyTable>(m, "KeyTable")
      .def(nb::init<>())
      .def("__len__", &KeyTable::size)
      .def("__deepcopy__", [](const KeyTable& table, nb::handle) { return table; })
      .def_prop_ro("nbytes", &KeyTable::nbytes)
      .def(
          "keys",
          [](const KeyTable& table, size_t first) {
            return Keys::owning(table.keys(first), false);
          },
          "first"_a = 0)
      .def("find", find)
      .def("insert", insert);
});

}  // namespace
}  // namespace onepass
