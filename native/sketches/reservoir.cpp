#include "reservoir.hpp"

#include <nanobind/stl/optional.h>

#include <cmath>

namespace onepass {
namespace {

using Entry = PriorityHeap::Entry;

// Strictly between 0 and 1.
double uniform(u64 word) { return (double(word >> 12) + 0.5) * 0x1p-52; }

double exponential(u64 seed, u64 index) { return -std::log(uniform(splitmix(seed, index))); }

template <class Less>
std::vector<const Entry*> sorted(const std::vector<Entry>& entries, Less less) {
  std::vector<const Entry*> order;
  for (const Entry& entry : entries) order.push_back(&entry);
  std::sort(order.begin(), order.end(), [&](auto* a, auto* b) { return less(*a, *b); });
  return order;
}

}  // namespace

void PriorityHeap::update(const Keys& items, const double* weights) {
  for (size_t i = 0; i < items.size; ++i) {
    if (!weights && gap >= 1 && gap < 0x1p53) {
      const size_t skipped = std::min(size_t(gap), items.size - i);
      gap -= skipped, passed_units += skipped, i += skipped;
      if (i == items.size) break;
    }
    const double weight = weights ? weights[i] : 1;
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

double PriorityHeap::threshold() const { return heap.size() < k ? INFINITY : heap[0].priority; }

void PriorityHeap::keep(const Key& key, double weight, i64 position) {
  coins = Hasher(coins)(key);
  // An exponential variable of rate `weight`, given that it is below the threshold.
  const double below = std::expm1(-weight * threshold());
  push(-std::log1p(below * uniform(splitmix(coins, 0))) / weight, weight, position, key);
  gap = exponential(coins, 1) / threshold();
}

void PriorityHeap::push(double priority, double weight, i64 position, const Key& key) {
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

// The kept items in order, with new priorities that are as likely as the old ones. Given that
// order, the step up to each priority is exponential at the rate of all the weight not yet drawn.
// So the new ones owe nothing to another sketch's coins.
std::vector<Entry> PriorityHeap::redrawn(u64 seed) const {
  std::vector<Entry> entries;
  for (const Entry* entry : sorted(heap, std::less())) entries.push_back(*entry);
  double later = 0, priority = 0;
  for (size_t i = entries.size(); i-- > 0;) {
    later += entries[i].weight;
    entries[i].priority = exponential(seed, i) / (passed_units + passed_weight + later);
  }
  for (Entry& entry : entries) entry.priority = priority += entry.priority;
  return entries;
}

void PriorityHeap::merge(const PriorityHeap& other) {
  if (!count && other.count) return void(*this = other);
  if (!other.count) return;
  const u64 seed = splitmix(splitmix(coins, 2) ^ splitmix(other.coins, 3), 0);
  heap = redrawn(splitmix(seed, 0));
  for (Entry& entry : other.redrawn(splitmix(seed, 1)))
    entry.position += count, heap.push_back(std::move(entry));
  std::sort(heap.begin(), heap.end());
  coins = splitmix(seed, 2), count += other.count;
  passed_units += other.passed_units, passed_weight += other.passed_weight;
  for (; heap.size() > k; heap.pop_back()) pass(heap.back().weight);
  heap.shrink_to_fit();
  std::make_heap(heap.begin(), heap.end());
  gap = exponential(splitmix(seed, 3), 0) / threshold(), item_bytes = 0;
  for (const Entry& entry : heap) item_bytes += entry.item.size();
}

void PriorityHeap::sample(KeyList& out) const {
  const auto earlier = [](const Entry& a, const Entry& b) { return a.position < b.position; };
  for (const Entry* entry : sorted(heap, earlier))
    out.push_encoded(entry->item.data(), entry->item.size());
}

// `Reservoir._write` specifies this.
void PriorityHeap::write(Writer& out) const {
  KeyList items;
  std::vector<double> priorities, weights;
  std::vector<i64> positions;
  for (const Entry* entry : sorted(heap, std::less())) {
    items.push_encoded(entry->item.data(), entry->item.size());
    priorities.push_back(entry->priority), weights.push_back(entry->weight);
    positions.push_back(entry->position);
  }
  out.uint(coins), out.uint(count), out.real(gap), out.uint(passed_units), out.real(passed_weight);
  out.keys(Keys::borrowing(items)), out.array(priorities), out.array(weights);
  out.integers(positions);
}

namespace {

void update(PriorityHeap& self, const Keys& items, std::optional<In<double>> weights) {
  require(!weights || weights->size() == items.size, "one weight for each item");
  self.update(items, weights ? weights->data() : nullptr);
}

void assign(PriorityHeap& self, const Keys& items, In<double> priorities, In<double> weights,
            In<i64> positions) {
  const size_t n = items.size;
  require(priorities.size() == n && weights.size() == n && positions.size() == n, "ragged");
  items.for_each(
      [&](size_t i, Key key) { self.push(priorities(i), weights(i), positions(i), key); });
}

Keys sample(const PriorityHeap& self) {
  KeyList items;
  self.sample(items);
  return Keys::owning(std::move(items), false);
}

const Kernels kernels([](nb::module_& m) {
  using Self = PriorityHeap;
  nb::class_<Self>(m, "PriorityHeap")
      .def(nb::init<size_t, u64>())
      .def("__deepcopy__", [](const Self& self, nb::handle) { return self; })
      .def("blank", &Self::blank)
      .def("update", update, "items"_a, "weights"_a.none(), NoGil())
      .def("assign", assign, NoGil())
      .def("merge", &Self::merge)
      .def("payload", payload_of<Self>)
      .def("sample", sample)
      .def_rw("coins", &Self::coins)
      .def_rw("count", &Self::count)
      .def_rw("gap", &Self::gap)
      .def_rw("passed_units", &Self::passed_units)
      .def_rw("passed_weight", &Self::passed_weight)
      .def_prop_ro("nbytes", &Self::nbytes);
});

}  // namespace
}  // namespace onepass
