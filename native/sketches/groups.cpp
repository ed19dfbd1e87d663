// Putting rows and keys in order, for Grouped.
#include <nanobind/stl/pair.h>

#include <numeric>

#include "../keys/keys.hpp"
#include "../keys/secret.hpp"

namespace onepass {
namespace {

// A counting sort. Returns the rows in order of group, and where each group's run of them starts.
std::pair<Out<i64>, Out<i64>> partition(In<i32> groups, size_t count) {
  require(count < u64(1) << 32, "too many groups");
  std::vector<i64> starts(count + 2);
  auto order = new_array<i64>(groups.size());
  {
    Released release;
    const i32* group = groups.data();
    for (size_t i = 0; i < groups.size(); ++i) {
      require(u64(group[i]) < count, "not a group");
      ++starts[group[i] + 2];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (size_t i = 0; i < groups.size(); ++i) order.data()[starts[group[i] + 1]++] = i;
  }
  starts.pop_back();
  return {order, to_array(std::move(starts))};
}

// The rows of `hashes`, less repeats within a run of one group. A run's rows are all kept from the
// point where it has shown `enough` different hashes.
Out<i64> drop_repeats(In<i32> groups, In<i64> hashes, size_t enough) {
  constexpr size_t kSlots = 1024;
  require(groups.size() == hashes.size() && enough <= kSlots / 2, "not runs of hashes");
  std::vector<i64> kept, slots(kSlots, -1);  // a slot is free if it holds a row of an earlier run
  {
    Released release;
    const i32* group = groups.data();
    const i64* hash = hashes.data();
    kept.reserve(groups.size());
    for (i64 row = 0, start = 0, seen = 0; row < i64(groups.size()); ++row) {
      if (group[row] != group[start]) start = row, seen = 0;
      if (size_t(seen) < enough) {
        size_t slot = splitmix(hash[row] ^ kSecretSeed, 0) % kSlots;
        while (slots[slot] >= start && hash[slots[slot]] != hash[row]) slot = (slot + 1) % kSlots;
        if (slots[slot] >= start) continue;
        slots[slot] = row, ++seen;
      }
      kept.push_back(row);
    }
  }
  return to_array(std::move(kept));
}

// The rows in order of kind, and then of signed word or of bytes.
Out<i64> key_order(const Keys& column) {
  struct Head {  // decides most comparisons without a visit to the key's bytes
    u64 word, row : 56, kind : 8;
  };
  auto order = new_array<i64>(column.size);
  Released release;
  std::vector<Key> keys(column.size);
  std::vector<Head> heads(column.size);
  column.read(0, column.size, keys.data());
  for (size_t i = 0; i < keys.size(); ++i) {
    u64 word = 0;
    if (keys[i].size) std::memcpy(&word, keys[i].data(), std::min(keys[i].size, 8u));
    word = keys[i].has_bytes() ? __builtin_bswap64(word) : keys[i].word ^ u64(1) << 63;
    heads[i] = {word, i, u8(keys[i].kind)};
  }
  const auto bytes = [&](const Head& head) {
    const Key& key = keys[head.row];
    return key.size ? std::string_view((const char*)key.data(), key.size) : "";
  };
  std::sort(heads.begin(), heads.end(), [&](const Head& x, const Head& y) {
    if (x.kind != y.kind) return x.kind < y.kind;
    return x.word != y.word ? x.word < y.word : bytes(x) < bytes(y);
  });
  for (size_t i = 0; i < keys.size(); ++i) order.data()[i] = heads[i].row;
  return order;
}

const Kernels kernels([](nb::module_& m) {
  m.def("partition", partition);
  m.def("drop_repeats", drop_repeats);
  m.def("key_order", key_order);
});

}  // namespace
}  // namespace onepass
