// The state of Reservoir: the items of least priority. src/onepass/sampling/reservoir.py has the
// method.
#pragma once

#include "payload.hpp"

namespace onepass {

struct PriorityHeap {
  struct Entry {
    double priority, weight;
    i64 position;          // in the stream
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

  // An empty one, with the coins for one part of a stream.
  PriorityHeap blank(u64 part) const { return {k, splitmix(~coins, part)}; }

  void update(const Keys& items, const double* weights = nullptr);
  void push(double priority, double weight, i64 position, const Key& key);
  void merge(const PriorityHeap& other);
  void write(Writer& out) const;
  size_t nbytes() const { return sizeof *this + heap.capacity() * sizeof(Entry) + item_bytes; }

  // Appends the kept items, in the order of the stream.
  void sample(KeyList& out) const;

 private:
  void pass(double weight) { weight == 1 ? void(++passed_units) : void(passed_weight += weight); }
  double threshold() const;
  void keep(const Key& key, double weight, i64 position);
  std::vector<Entry> redrawn(u64 seed) const;
};

}  // namespace onepass
