// The items of least priority, for Reservoir. src/onepass/sampling/reservoir.py has the method.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>

#include <cmath>

#include "../keys/keys.hpp"

namespace onepass {
namespace {

// Strictly between 0 and 1.
double uniform(u64 word) { return (double(word >> 12) + 0.5) * 0x1p-52; }

struct PriorityHeap {
  struct Entry {
    double priority, weight;
    i64 position;
    std::vector<u8> item;  // encoded
    bool operator<(const Entry& other) const {
      return priority != other.priority ? priority < other.priority : position < other.position;
    }
  };

  size_t k;
  u64 coins;
  std::vector<Entry> heap;
  size_t item_bytes = 0;
  i64 count = 0;
  double gap = 0;  // the weight to pass over before the next item is kept
  // The weight of the items not kept. Those that weigh 1 are counted apart, so that passing over
  // many at once rounds no differently from passing over each.
  i64 passed_units = 0;
  double passed_weight = 0;

  PriorityHeap(size_t k, u64 coins) : k(k), coins(coins) { require(k > 0, "k is 0"); }

  void update(const Keys& items, std::optional<In<double>> weights) {
    require(!weights || weights->size() == items.size, "one weight for each item");
    for (size_t i = 0; i < items.size; ++i) {
      if (!weights && gap >= 1 && gap < 0x1p53) {
        const size_t skipped = std::min(size_t(gap), items.size - i);
        gap -= skipped, passed_units += skipped, i += skipped;
        if (i == items.size) break;
      }
      const double weight = weights ? weights->data()[i] : 1;
      if (weight <= gap) {
        gap -= weight, pass(weight);
      } else {
        Key key;
        items.read(i, 1, &key);
        keep(key, weight, count + i);
      }
    }
    count += items.size;
  }

  void pass(double weight) { weight == 1 ? void(++passed_units) : void(passed_weight += weight); }

  double threshold() const { return heap.size() < k ? INFINITY : heap[0].priority; }

  void keep(const Key& key, double weight, i64 position) {
    coins = Hasher(coins)(key);
    // An exponential variable of rate `weight`, given that it is below the threshold.
    const double below = std::expm1(-weight * threshold());
    push(-std::log1p(below * uniform(splitmix(coins, 0))) / weight, weight, position, key);
    gap = -std::log(uniform(splitmix(coins, 1))) / threshold();
  }

  void push(double priority, double weight, i64 position, const Key& key) {
    if (heap.size() < k) {
      heap.emplace_back();
    } else {
      std::pop_heap(heap.begin(), heap.end());
      pass(heap.back().weight), item_bytes -= heap.back().item.size();
    }
    Entry& entry = heap.back() = {priority, weight, position, {}};
    entry.item.reserve(9 + key.size);
    encode(key, true, entry.item);
    item_bytes += entry.item.size();
    std::push_heap(heap.begin(), heap.end());
  }

  void assign(const Keys& items, In<double> priorities, In<double> weights, In<i64> positions) {
    const size_t n = items.size;
    require(priorities.size() == n && weights.size() == n && positions.size() == n, "ragged");
    items.for_each([&](size_t i, Key key) { push(priorities(i), weights(i), positions(i), key); });
  }

  auto entries() const {
    KeyList items;
    auto priorities = new_array<double>(heap.size()), weights = new_array<double>(heap.size());
    auto positions = new_array<i64>(heap.size());
    for (size_t i = 0; i < heap.size(); ++i) {
      items.push_encoded(heap[i].item.data(), heap[i].item.size());
      priorities(i) = heap[i].priority, weights(i) = heap[i].weight;
      positions(i) = heap[i].position;
    }
    return std::tuple(Keys::owning(std::move(items), false), priorities, weights, positions);
  }
};

Out<double> exponentials(u64 seed, size_t n) {
  auto out = new_array<double>(n);
  for (size_t i = 0; i < n; ++i) out(i) = -std::log(uniform(splitmix(seed, i)));
  return out;
}

const Kernels kernels([](nb::module_& m) {
  using Self = PriorityHeap;
  nb::class_<Self>(m, "PriorityHeap")
      .def(nb::init<size_t, u64>())
      .def("__deepcopy__", [](const Self& self, nb::handle) { return self; })
      .def("update", &Self::update, "items"_a, "weights"_a.none(), NoGil())
      .def("assign", &Self::assign, NoGil())
      .def("entries", &Self::entries)
      .def_rw("coins", &Self::coins)
      .def_rw("count", &Self::count)
      .def_rw("gap", &Self::gap)
      .def_rw("passed_units", &Self::passed_units)
      .def_rw("passed_weight", &Self::passed_weight)
      .def_prop_ro("nbytes", [](const Self& self) {
        return sizeof self + self.heap.capacity() * sizeof(Self::Entry) + self.item_bytes;
      });
  m.def("exponentials", exponentials);
});

}  // namespace
}  // namespace onepass
