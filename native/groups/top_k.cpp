// A TopK for each group.
#include "../keys/order.hpp"
#include "../sketches/misra_gries.hpp"
#include "figures.hpp"
#include "members.hpp"

namespace onepass {
namespace {

struct OfTopK {
  static constexpr bool kKeyed = true;
  using State = TopCounters;

  size_t capacity = 1;

  TopCounters blank(u64) const { return TopCounters(capacity); }

  void feed(TopCounters& counters, const Run& run) const {
    if (run.real) return counters.update(run.keys, run.real);
    run.whole ? counters.update(run.keys, run.whole) : counters.update(run.keys);
  }
};

// The hits of many groups, end to end. `TopK.top` and `TopK.heavy_hitters` define them.
class Hits {
 public:
  Hits(size_t k, double phi) : k_(k), phi_(phi) {}

  template <class Count>
  void add(const MisraGries<Count>& counters) {
    const auto &seen = counters.seen, &missed = counters.missed;
    const size_t size = seen.size();
    const Count least = size > k_ && !phi_ ? select(std::vector(seen).data(), size, k_ - 1) : 0;
    rows_.clear();
    for (size_t i = 0; i < size; ++i) {
      if (phi_ ? double(seen[i] + missed[i]) / counters.total >= phi_ : seen[i] >= least)
        rows_.push_back(i);
    }
    const Keys held = counters.table.column();
    candidates_.resize(size), held.read(0, size, candidates_.data());
    spelt_.resize(std::max(size, spelt_.size()));
    for (const u32 row : rows_)
      spelt_[row].clear(), append_order(candidates_[row], false, spelt_[row]);
    const auto end = rows_.begin() + std::min(k_, rows_.size());
    std::partial_sort(rows_.begin(), end, rows_.end(), [&](u32 a, u32 b) {
      return seen[a] != seen[b] ? seen[a] > seen[b] : spelt_[a] < spelt_[b];
    });
    for (const u32 row : std::span(rows_.begin(), end))
      keys_.push(candidates_[row]), seen_.push(seen[row]), missed_.push(missed[row]);
    ends_.push_back(keys_.size()), totals_.push(counters.total);
    dropped_.push_back(counters.bar > 0);
  }

  nb::tuple columns() && {
    return nb::make_tuple(to_array(std::move(ends_)), Keys::owning(std::move(keys_), false),
                          std::move(seen_).array(), std::move(missed_).array(),
                          std::move(totals_).array(), to_array(std::move(dropped_)));
  }

 private:
  size_t k_;
  double phi_;
  std::vector<u32> rows_;
  std::vector<Key> candidates_;
  std::vector<std::string> spelt_;

  KeyList keys_;
  Counts seen_, missed_, totals_;
  std::vector<i64> ends_{0};
  std::vector<u8> dropped_;
};

nb::tuple top(Members<OfTopK>& self, size_t groups, size_t k, double phi) {
  require(k > 0, "k is 0");
  Hits hits(k, phi);
  self.for_groups(groups, [&](size_t group) {
    self.with_state(group, [&](const TopCounters& state) {
      state.visit([&](const auto& counters) { hits.add(counters); });
    });
  });
  return std::move(hits).columns();
}

const Kernels kernels([](nb::module_& m) {
  using Self = Members<OfTopK>;
  bind_members_and_states<Self>(m, "TopKMembers")
      .def("use",
           [](Self& self, size_t capacity) {
             require(capacity > 0, "there is no capacity");
             self.sort.capacity = capacity;
           })
      .def("top", top);
});

}  // namespace
}  // namespace onepass
