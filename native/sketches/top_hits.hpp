// The hits of one TopK, or those of many end to end. `TopK.top` and `heavy_hitters` define them.
#pragma once

#include "../keys/order.hpp"
#include "counts.hpp"
#include "misra_gries.hpp"

namespace onepass {

class Hits {
 public:
  // At most `k` for each sketch. Unless `phi` is negative, they may each have that share.
  Hits(size_t k, double phi) : k_(k), phi_(phi) { require(k > 0, "k is 0"); }

  void add(const TopCounters& state) {
    state.visit([&](const auto& counters) { add(counters); });
  }

  nb::tuple columns() && {
    return nb::make_tuple(to_array(std::move(ends_)), Keys::owning(std::move(keys_), false),
                          std::move(seen_).array(), std::move(missed_).array(),
                          std::move(totals_).array(), to_array(std::move(dropped_)));
  }

 private:
  template <class Count>
  void add(const MisraGries<Count>& counters) {
    const auto &seen = counters.seen, &missed = counters.missed;
    const size_t size = seen.size();
    const Count least = size > k_ && phi_ < 0 ? select(std::vector(seen).data(), size, k_ - 1) : 0;
    const Keys held = counters.table.column();
    rows_.clear(), candidates_.resize(size), held.read(0, size, candidates_.data());
    starts_.resize(std::max(size, starts_.size()));
    for (size_t row = 0; row < size; ++row) {
      if (seen[row] < least || double(seen[row] + missed[row]) / counters.total < phi_) continue;
      Key start = candidates_[row];
      if (start.kind == Kind::text && start.form == Form::str)
        start.size = std::min(start.size, 256u);
      rows_.push_back(row), starts_[row].clear(), append_order(start, false, starts_[row]);
    }
    const auto end = rows_.begin() + std::min(k_, rows_.size());
    std::partial_sort(rows_.begin(), end, rows_.end(), [&](u32 a, u32 b) {
      if (seen[a] != seen[b]) return seen[a] > seen[b];
      const int order = starts_[a].compare(starts_[b]);
      return order ? order < 0 : in_full(a) < in_full(b);
    });
    for (const u32 row : std::span(rows_.begin(), end))
      keys_.push(candidates_[row]), seen_.push(seen[row]), missed_.push(missed[row]);
    ends_.push_back(keys_.size()), totals_.push(counters.total);
    dropped_.push_back(counters.bar > 0);
  }

  std::string in_full(u32 row) const {
    std::string order;
    return append_order(candidates_[row], false, order), order;
  }

  size_t k_;
  double phi_;
  std::vector<u32> rows_;
  std::vector<Key> candidates_;
  std::vector<std::string> starts_;  // of the bytes by which they sort

  KeyList keys_;
  Counts seen_, missed_, totals_;
  std::vector<i64> ends_{0};
  std::vector<u8> dropped_;
};

}  // namespace onepass
