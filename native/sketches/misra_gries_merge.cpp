// How TopK's counters are read, merged, stored and loaded.
#include "misra_gries.hpp"

namespace onepass {
namespace {

void insert_all(KeyTable& table, const Keys& keys) {
  i32 numbers[KeyTable::Block::kMost];
  for (KeyTable::Block block(keys); block.advance();) table.insert(block, 0, -1, numbers);
}

// Adds floors to `sums`, which are no more. Each gets the highest of those whose hashes it shares.
template <class Count, class Counters>
void add_floors(std::vector<Count>& sums, const Counters& from) {
  from.floors.visit([&sums, size = sums.size(), bar = from.bar](auto& cells) {
    const size_t own = cells.size();
    if (own == 0) {
      for (Count& sum : sums) sum += bar;
    } else if (own == size) {
      for (size_t i = 0; i < size; ++i) sums[i] += cells[i].count();
    } else {
      for (size_t i = 0; i < size; ++i) {
        Count highest = 0;
        for (size_t j = i * own / size; j <= ((i + 1) * own - 1) / size; ++j)
          highest = std::max<Count>(highest, cells[j].count());
        sums[i] += highest;
      }
    }
  });
}

// Marks the `room` highest of `upper`. Ties go to the lowest `fingerprint(i)`.
template <class Count, class Fingerprint>
std::vector<u8> highest(const std::vector<Count>& upper, size_t room, Fingerprint fingerprint) {
  std::vector<u8> marked(upper.size(), true);
  if (upper.size() <= room) return marked;
  const Count level = select(std::vector(upper).data(), upper.size(), room);
  std::vector<std::pair<u64, u32>> tied;
  for (size_t i = 0; i < upper.size(); ++i) {
    room -= marked[i] = upper[i] > level;
    if (upper[i] == level) tied.emplace_back(fingerprint(i), i);
  }
  std::nth_element(tied.begin(), tied.begin() + room, tied.end());
  for (size_t i = 0; i < room; ++i) marked[tied[i].second] = true;
  return marked;
}

Key key_at(const Keys& keys, size_t row) {
  Key key;
  keys.read(row, 1, &key);
  return key;
}

}  // namespace

template <class Count>
MisraGries<Count>::MisraGries(size_t capacity, Count total, Count bar, const Keys& keys,
                              Bounds bounds, std::span<const Count> floors)
    : capacity(capacity),
      seen(std::move(bounds.seen)),
      missed(std::move(bounds.missed)),
      bar(bar),
      total(total) {
  insert_all(table, keys);
  require(table.size() == keys.size, "a key is listed twice");
  require(seen.size() == keys.size && missed.size() == keys.size, "one count for each key");
  require(capacity > 0 && keys.size <= 2 * capacity, "more keys than the table holds");
  require(floors.empty() || floors.size() == kFloorsPerKey * capacity, "the wrong floors");
  set_floors(floors);
}

template <class Count>
auto MisraGries<Count>::look_up(const Keys& keys) const -> Bounds {
  Bounds bounds{std::vector<Count>(keys.size), std::vector<Count>(keys.size, bar)};
  floors.visit([&](auto& cells) {
    if (cells.empty()) return;
    const auto homes = homes_of(keys, cells.size());
    for (size_t i = 0; i < keys.size; ++i) bounds.missed[i] = cells[homes[i]].count();
  });
  i32 numbers[KeyTable::Block::kMost];
  for (KeyTable::Block block(keys); block.advance();) {
    table.find(block, numbers);
    for (size_t i = 0, row = block.start; i < block.count; ++i, ++row) {
      if (numbers[i] >= 0)
        bounds.seen[row] = seen[numbers[i]], bounds.missed[row] = missed[numbers[i]];
    }
  }
  return bounds;
}

template <class Count>
Count MisraGries<Count>::highest_floor() const {
  return floors.size() ? std::ranges::max(floors.counts()) : bar;
}

template <class Count>
template <class Theirs>
void MisraGries<Count>::merge(const MisraGries<Theirs>& other) {
  // The candidates are our keys, and then those of theirs that we lack, which are at `rows`.
  const Keys ours = table.column(), theirs = other.table.column();
  const auto there = other.look_up(ours);
  const Bounds here = look_up(theirs);
  std::vector<i64> rows(theirs.size + 1);
  size_t news = 0;
  for (size_t j = 0; j < theirs.size; ++j) rows[news] = j, news += here.seen[j] == 0;
  const size_t size = ours.size + news;
  seen.resize(size), missed.resize(size);
  for (size_t i = 0; i < ours.size; ++i) seen[i] += there.seen[i], missed[i] += there.missed[i];
  for (size_t n = 0; n < news; ++n) {
    seen[ours.size + n] = other.seen[rows[n]];
    missed[ours.size + n] = here.missed[rows[n]] + other.missed[rows[n]];
  }

  capacity = std::min(capacity, other.capacity);
  std::vector<Count> upper(size), cells;
  for (size_t i = 0; i < size; ++i) upper[i] = seen[i] + missed[i];
  const auto marked = highest(upper, 2 * capacity, [&, hash = Hasher(0)](size_t i) {
    return hash(i < ours.size ? key_at(ours, i) : key_at(theirs, rows[i - ours.size]));
  });

  const bool drops = size > 2 * capacity;
  if (drops || floors.size() || other.floors.size()) {
    cells.resize(kFloorsPerKey * capacity);
    add_floors(cells, *this), add_floors(cells, other);
  }
  total += other.total, bar += other.bar;
  if (drops) {  // each key that is dropped raises its floor to its upper bound
    size_t i = 0;
    for (const Keys& keys : {ours, theirs.take(rows.data(), news)}) {
      for (const u32 home : homes_of(keys, cells.size())) {
        const Count dropped = upper[i] * !marked[i];
        cells[home] = std::max(cells[home], dropped), bar = std::max(bar, dropped), ++i;
      }
    }
  }

  std::vector<u32> kept(ours.size + 1);
  size_t olds = 0, count = 0;
  for (size_t i = 0; i < ours.size; ++i) kept[olds] = i, olds += marked[i];
  for (size_t n = 0; n < news; ++n) rows[count] = rows[n], count += marked[ours.size + n];
  kept.resize(olds), table.retain(kept);
  insert_all(table, theirs.take(rows.data(), count));
  for (size_t i = count = 0; i < size; ++i)
    seen[count] = seen[i], missed[count] = missed[i], count += marked[i];
  seen.resize(count), missed.resize(count);
  set_floors(cells);
}

template <class Count>
void MisraGries<Count>::write(Writer& out) const {
  const Keys keys = table.column();
  std::vector<u64> fingerprints(keys.size);
  Fingerprinter(keys, 0).read(0, keys.size, fingerprints.data());
  std::vector<i64> order(keys.size);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](i64 i) { return std::pair(fingerprints[i], i); });
  out.uint(std::is_floating_point_v<Count>);
  out.keys(keys.take(order.data(), order.size()));
  out.counts(std::array{total, bar});
  for (const auto* counts : {&seen, &missed}) {
    std::vector<Count> run(keys.size);
    for (size_t i = 0; i < keys.size; ++i) run[i] = (*counts)[order[i]];
    out.counts(run);
  }
  out.uint(floors.size());
  if (floors.size()) out.counts(floors.counts());
}

template class MisraGries<i64>;
template class MisraGries<double>;
template void MisraGries<i64>::merge(const MisraGries<i64>&);
template void MisraGries<double>::merge(const MisraGries<i64>&);
template void MisraGries<double>::merge(const MisraGries<double>&);

}  // namespace onepass
