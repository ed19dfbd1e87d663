// The second stage of reading text: from marks to the spans of records and of the wanted fields.
#pragma once

#include "scanner_rows.hpp"

namespace onepass::text {

#if defined(__x86_64__)
AVX2 inline u64 without_lowest_bmi2(u64 bits, size_t count) {
  return _pdep_u64(~u64(0) << count, bits);
}
#endif

// Walks the marks of one record. It reads 56 bits at a time, which one load gives from any place.
class Cursor {
 public:
  INLINE Cursor(const u64* marks, size_t start, size_t end)
      : marks_(reinterpret_cast<const u8*>(marks)), base_(start), end_(end), bits_(window()) {}

  // The place of the next mark but `skip`, or the record's end.
  INLINE size_t next(size_t skip) {
    while (!bits_ || (skip && skip >= size_t(std::popcount(bits_)))) {
      if (base_ + 56 >= end_) return bits_ = 0, end_;
      skip -= std::popcount(bits_), base_ += 56, bits_ = window();
    }
#if defined(__x86_64__)
    if (skip && cpu != Cpu::baseline) bits_ = without_lowest_bmi2(bits_, skip), skip = 0;
#endif
    for (; skip; --skip) bits_ &= bits_ - 1;
    const size_t place = base_ + std::countr_zero(bits_);
    bits_ &= bits_ - 1;
    return std::min(place, end_);
  }

  // The number of marks that are left before the record's end.
  INLINE size_t count() {
    size_t found = 0;
    for (; base_ + 56 < end_; base_ += 56, bits_ = window()) found += std::popcount(bits_);
    return found + std::popcount(bits_ & ((u64(1) << (end_ - base_)) - 1));
  }

 private:
  INLINE u64 window() const { return load<u64>(marks_ + base_ / 8) >> base_ % 8 << 8 >> 8; }

  const u8* marks_;
  size_t base_, end_;
  u64 bits_;
};

// Takes the padding and quotes off a field, in place. It keeps as many line ends as there were.
INLINE inline void unquote(u8* data, size_t& start, size_t& end, Syntax syntax) {
  while (syntax.trim && start < end && data[start] == ' ') ++start;
  while (syntax.trim && start < end && data[end - 1] == ' ') --end;
  if (start >= end || !syntax.quoted() || data[start] != syntax.quote) return;
  ++start;
  if (!syntax.escape && std::memchr(data + start, syntax.quote, end - start) == data + end - 1) {
    --end;
    return;
  }
  size_t to = start;
  bool inside = true;
  for (size_t from = start; from < end; ++from) {
    const u8 c = data[from], next = from + 1 < end ? data[from + 1] : Syntax::kNone;
    const bool escapes = syntax.escape && c == '\\';
    if (inside && (next == syntax.quote ? c == next || escapes : escapes && next == c)) {
      data[to++] = data[++from];
    } else if (inside && c == syntax.quote) {
      inside = false;
    } else {
      data[to++] = c;
    }
  }
  std::memset(data + to, ' ', end - to);
  end = to;
}

// Where a record ends, and how many delimiters the text has up to there.
struct End {
  size_t place, delimiters;
};

// Lists the ends of a stretch, and returns how many there are.
inline size_t list_ends(const Marker& marker, bool counted, size_t& delimiters, End* out) {
  return tuned([&marker, counted, &delimiters, out]() INLINE {
    End* to = out;
    size_t so_far = delimiters;
    for (size_t w = 0, words = marker.words, base = marker.start; w < words; ++w, base += 64) {
      const u64 fields = counted ? marker.fields[w] : 0;
      // Whether a word holds an end cannot be predicted, so one is written in any case.
      u64 ends = marker.ends[w];
      do {
        *to = {base + std::countr_zero(ends), so_far + std::popcount(fields & (ends ^ (ends - 1)))};
        to += ends != 0;
      } while ((ends &= ends - 1));
      so_far += std::popcount(fields);
      marker.prefetch(w);
    }
    return delimiters = so_far, size_t(to - out);
  });
}

// Finds rows until there are `most`, and keeps the marks of their fields. Returns whether
// there may be quotes among them.
inline bool find_rows(const u8* data, size_t size, Syntax syntax, const Request& request,
                      size_t most, Rows& rows, std::vector<u64>& marks) {
  const bool want_fields = syntax.delimited() || !request.places.empty();
  Marker marker(data, size, syntax, want_fields);
  const bool counted = syntax.delimited() && syntax.delimiter != '\n';
  // A record is surely a row if it starts with none of these, has `width` fields, and
  // cannot be the header.
  bool doubtful[256] = {};
  for (const u8 c : request.comments + " \t\r\n#\xef" + char(syntax.delimiter)) doubtful[c] = true;
  const size_t width = request.width, header = request.header.size();
  bool named[256] = {};  // the first bytes of the header's names
  for (View names = request.header; !names.empty(); until(names, syntax.delimiter))
    named[u8(names[0])] = true;
  std::vector<size_t> doubts;
  bool zeros = false;

  End found[Marker::kBytes + 1];
  size_t start = 0, delimiters = 0, before = 0, taken = 0;  // `before`: the delimiters to `start`
  for (bool more = true; more && taken < most;) {
    size_t count = 0;
    if ((more = tuned([&]() INLINE { return marker.advance(); }))) {
      if (want_fields) marks.insert(marks.end(), marker.fields, marker.fields + marker.words);
      count = list_ends(marker, counted, delimiters, found);
      zeros |= !!std::memchr(data + marker.start, 0, std::min(Marker::kBytes, size - marker.start));
      for (size_t w = 0; marker.any_doubts && w < marker.words; ++w)
        for (u64 bits = marker.doubts[w]; bits; bits &= bits - 1)
          doubts.push_back(marker.start + 64 * w + std::countr_zero(bits));
    } else if (start < size) {
      found[count++] = {size, delimiters};
    }
    if (rows.starts.size() < taken + count)
      rows.starts.resize(2 * taken + count), rows.ends.resize(2 * taken + count);
    i64 *const starts = rows.starts.data(), *const ends = rows.ends.data();
    for (size_t i = 0; i < count && taken < most; ++i) {
      const auto [end, so_far] = found[i];
      if (end < start) continue;  // the LF of a CRLF
      const size_t stop = end - (!syntax.delimited() && end > start && data[end - 1] == '\r');
      const size_t fields = so_far - before + 1;
      const u8 first = data[start];
      const bool sure = !doubtful[first] && (fields == width || !width) &&
                        (stop - start != header || !named[first]);
      starts[taken] = start, ends[taken] = stop;
      taken += sure || is_row(view(data, start, stop), fields, syntax, request, rows);
      start = end + 1 + (end + 1 < size && data[end] == '\r' && data[end + 1] == '\n');
      before = so_far;
    }
  }
  rows.starts.resize(taken), rows.ends.resize(taken);
  rows.consumed = std::min(start, size);
  marks.push_back(0);  // for the last `Cursor::window`
  if (zeros) rows.found[kZero] = std::count(data, data + rows.consumed, 0);
  if (!doubts.empty()) Review(data, syntax, request, rows, marks.data()).run(doubts);
  return marker.any_quotes;
}

// Adds the wanted fields to `rows`. `find(start, end, put)` calls `put(column, start, end)` for
// each field of one record.
template <class Count, class Find>
void add_fields(Rows& rows, Count columns, Find find) {
  const size_t count = rows.starts.size();
  rows.starts.resize(count * (columns + 1)), rows.ends.resize(count * (columns + 1));
  tuned([=, starts = rows.starts.data(), ends = rows.ends.data()]() INLINE {
    for (size_t row = 0; columns && row < count; ++row) {
      find(starts[row], ends[row], [=](size_t column, size_t start, size_t end) INLINE {
        const size_t at = (column + 1) * count + row;
        // There may be more columns than the CPU follows by itself.
        if (column && row + 16 < count)
          __builtin_prefetch(starts + at + 16), __builtin_prefetch(ends + at + 16);
        starts[at] = start < end ? i64(start) : -1, ends[at] = end;
      });
    }
  });
}

// Splits up to `most` rows off the start of some whole records. Quoted fields are undone in place.
inline Rows split(u8* data, size_t size, Syntax syntax, const Request& request, size_t most) {
  Rows rows;
  std::vector<u64> marks;
  marks.reserve(std::min<size_t>(size / 64, 1 << 17) + 2);
  const bool dressed = find_rows(data, size, syntax, request, most, rows, marks) || syntax.trim;
  const size_t columns = request.places.size();
  const u32* places = request.places.data();

  const auto by_marks = [=, &rows, marks = marks.data()](auto columns, auto dressed) {
    const bool delimited = syntax.delimited();
    const auto find = [=, &rows](size_t next, size_t last, auto put) INLINE {
      const Syntax own = dressed ? rows.syntax_at(next, syntax) : syntax;
      Cursor cursor(marks, next, last);  // `next` is the start of the field after it
      for (size_t column = 0, passed = 0; column < columns; passed = size_t(places[column++]) + 1) {
        const size_t skip = places[column] - passed;
        size_t start = !delimited ? cursor.next(2 * skip) : skip ? cursor.next(skip - 1) + 1 : next;
        size_t end = cursor.next(0);
        next = end + 1;
        if (dressed) unquote(data, start, end, own);
        put(column, start, end);
      }
    };
    add_fields(rows, columns, find);
  };
  const auto from_right = [=, &rows, marks = marks.data()](size_t first, size_t last,
                                                           auto put) INLINE {
    const size_t found = Cursor(marks, first, last).count();
    const size_t fields = syntax.delimited() ? found + 1 : (found + 1) / 2;
    for (size_t column = 0; column < columns; ++column) {
      size_t start = 0, end = 0;
      if (places[column] < fields) {
        const size_t skip = fields - 1 - places[column];
        Cursor cursor(marks, first, last);
        start = !syntax.delimited() ? cursor.next(2 * skip)
                : skip              ? cursor.next(skip - 1) + 1
                                    : first;
        end = cursor.next(0);
        if (dressed) unquote(data, start, end, rows.syntax_at(first, syntax));
      }
      put(column, start, end);
    }
  };
  if (request.from_right) {
    add_fields(rows, columns, from_right);
  } else if (dressed) {
    by_marks(columns, std::true_type());
  } else if (columns == 1) {  // the commonest cases get loops of their own
    by_marks(std::integral_constant<size_t, 1>(), std::false_type());
  } else {
    by_marks(columns, std::false_type());
  }
  return rows;
}

}  // namespace onepass::text
