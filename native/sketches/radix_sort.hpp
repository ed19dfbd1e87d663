// Sorts by a signed word. On floats and counts it takes a quarter of the time of `std::sort`.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "../cpu.hpp"

namespace onepass {

// Sorts `items` by `code(item)`, but leaves any stretch for which `wanted(begin, end)` is false in
// no order within itself. `spare` has as much room as `items`.
//
// The items are dealt into about as many buckets, which split the range of their codes evenly. Each
// bucket is then sorted in the same way, and most are small.
template <class Item, class Code, class Wanted>
void radix_sort(Item* begin, Item* end, Item* spare, Code code, Wanted wanted) {
  const size_t size = end - begin;
  if (size <= 16) {
    for (Item* next = begin + 1; next < end; ++next) {
      const Item item = *next;
      Item* at = next;
      for (; at > begin && code(item) < code(at[-1]); --at) *at = at[-1];
      *at = item;
    }
    return;
  }
  const auto [least, range] = tuned([=]() INLINE {
    i64 low = code(*begin), high = low;
    for (const Item* at = begin; at < end; ++at)
      low = std::min(low, code(*at)), high = std::max(high, code(*at));
    return std::pair(u64(low), u64(high) - low);
  });
  if (!range) return;
  const int bits = std::min<int>(std::bit_width(size) - 1, 12);
  const int dropped = std::max<int>(std::bit_width(range) - bits, 0);
  const auto bucket = [=, least = least](const Item& item) {
    return (code(item) - least) >> dropped;
  };
  std::vector<u32> ends((range >> dropped) + 2);
  for (const Item* at = begin; at < end; ++at) ++ends[bucket(*at) + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (const Item* at = begin; at < end; ++at) spare[ends[bucket(*at)]++] = *at;
  std::copy_n(spare, size, begin);
  for (size_t i = 0, start = 0; dropped && start < size; start = ends[i++]) {
    if (wanted(begin + start, begin + ends[i]) && ends[i] - start > 1)
      radix_sort(begin + start, begin + ends[i], spare, code, wanted);
  }
}

template <class Item, class Code>
void radix_sort(std::vector<Item>& items, Code code) {
  std::vector<Item> spare(items.size());
  radix_sort(items.data(), items.data() + items.size(), spare.data(), code,
             [](Item*, Item*) { return true; });
}

}  // namespace onepass
