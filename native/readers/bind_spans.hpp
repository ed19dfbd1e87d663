// Spans of text as Python holds them: one buffer, and arrays of starts and ends.
#pragma once

#include "../bind.hpp"
#include "spans.hpp"

namespace onepass::text {

// Calls `visit(i, text)` for each span. A missing one is empty.
template <class Starts, class Ends, class Visit>
INLINE inline void for_each_span(const In<u8>& data, const Starts& starts, const Ends& ends,
                                 Visit visit) {
  require(ends.size() == starts.size(), "one end for each start");
  const u8* bytes = data.data();
  const i64 size = data.size(), *first = starts.data(), *last = ends.data();
  for (size_t i = 0, count = starts.size(); i < count; ++i) {
    const i64 start = first[i], end = last[i];
    // Spans lie too unevenly for the CPU to see what comes next.
    const uintptr_t ahead = uintptr_t(bytes) + first[std::min(i + 12, count - 1)];
    for (const size_t line : {0, 64, 128}) __builtin_prefetch((const void*)(ahead + line));
    if (start >= 0 && (end < start || end > size)) require(false, "a span lies outside the data");
    visit(i, start < 0 ? View() : view(bytes, start, end));
  }
}

}  // namespace onepass::text
