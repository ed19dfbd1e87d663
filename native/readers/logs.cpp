// The scanners of logs, as Python calls them. Each takes spans, so that one can follow another.
#include "logs.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <unordered_set>

#include "bind_spans.hpp"

namespace onepass::text {
namespace {

// Spans, column after column. An empty or absent field starts at -1.
struct Columns {
  size_t rows;
  Out<i64> starts, ends;

  Columns(size_t rows, size_t columns)
      : rows(rows), starts(new_array<i64>(rows * columns)), ends(new_array<i64>(rows * columns)) {}

  INLINE void put(size_t column, size_t row, const u8* data, View field) {
    const i64 start = field.empty() ? -1 : (const u8*)field.data() - data;
    starts.data()[column * rows + row] = start;
    ends.data()[column * rows + row] = start + field.size();
  }
};

// `fields(line, last, out)` fills at most `slots`. A line that does not fit has no fields.
template <class Fields>
nb::tuple split_lines(const In<u8>& data, const In<i64>& starts, const In<i64>& ends,
                      const std::vector<u32>& places, size_t slots, Fields fields) {
  const size_t last = places.empty() ? 0 : *std::max_element(places.begin(), places.end());
  require(last < slots, "there is no such field");
  Columns columns(starts.size(), places.size());
  size_t misfits = 0;
  {
    Released released;
    std::vector<View> out(slots);
    for_each_span(data, starts, ends, [&](size_t row, View line) INLINE {
      const bool fits = !line.empty() && fields(line, last, out.data());
      misfits += !fits;
      for (size_t column = 0; column < places.size(); ++column)
        columns.put(column, row, data.data(), fits ? out[places[column]] : View());
      for (const u32 place : places) out[place] = {};
    });
  }
  return nb::make_tuple(columns.starts, columns.ends, misfits);
}

nb::tuple split_log(In<u8> data, In<i64> starts, In<i64> ends, std::vector<u32> places,
                    std::string layout) {
  const auto split = [&](size_t slots, auto fields) {
    return split_lines(data, starts, ends, places, slots, fields);
  };
  if (layout == "web")
    return split(
        13, [](View line, size_t last, View* out) INLINE { return web_fields(line, last, out); });
  if (layout == "syslog")
    return split(9, [](View line, size_t, View* out) { return syslog_fields(line, out); });
  require(layout == "container", "there is no such layout");
  return split(5, [](View line, size_t, View* out) { return container_fields(line, out); });
}

std::string string_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

nb::tuple split_pattern(In<u8> data, In<i64> starts, In<i64> ends, std::vector<u32> places,
                        nb::bytes lead, std::vector<std::tuple<u8, nb::bytes, size_t, bool>> steps,
                        size_t least, bool wrapped) {
  Pattern pattern{string_of(lead), {}, least, wrapped};
  for (const auto& [kind, until, blanks, quoted] : steps)
    pattern.steps.push_back({Step::Kind(kind), string_of(until), blanks, quoted});
  return split_lines(
      data, starts, ends, places, Pattern::kSlots * steps.size() + 1,
      [&](View line, size_t last, View* out) { return pattern_fields(line, pattern, last, out); });
}

// The first value of each key. Values with escapes are undone in a copy of the data.
nb::tuple find_pairs(In<u8> data, In<i64> starts, In<i64> ends, std::vector<nb::bytes> names) {
  std::vector<View> keys;
  for (const auto& name : names) keys.emplace_back(name.c_str(), name.size());
  require(std::find(keys.begin(), keys.end(), View()) == keys.end(), "a key is empty");
  Columns columns(starts.size(), keys.size());
  std::vector<size_t> found(keys.size());
  std::vector<u8> copy;
  size_t without = 0;
  {
    Released released;
    std::vector<View> values(keys.size());
    std::string undone;
    for_each_span(data, starts, ends, [&](size_t row, View line) INLINE {
      size_t left = keys.size();
      bool any = false;
      for_each_pair(line, [&](View before, View value, bool quoted) INLINE {
        any = true;
        for (size_t i = 0; i < keys.size(); ++i) {
          if (values[i].data() || !ends_in_key(before, keys[i])) continue;
          if (quoted && find(value, 0, '\\') < value.size()) {
            if (copy.empty()) copy.assign(data.data(), data.data() + data.size());
            undone.clear(), unescape(value, undone);
            std::copy(undone.begin(), undone.end(), &copy[(const u8*)value.data() - data.data()]);
            value = value.substr(0, undone.size());
          }
          values[i] = value, ++found[i], --left;
          break;
        }
        return left > 0;
      });
      without += !any;
      for (size_t i = 0; i < keys.size(); ++i)
        columns.put(i, row, data.data(), std::exchange(values[i], {}));
    });
  }
  return nb::make_tuple(columns.starts, columns.ends, to_array(std::move(copy)), found, without);
}

// The different keys, in order, up to `most`.
std::vector<nb::bytes> pair_keys(In<u8> data, In<i64> starts, In<i64> ends, size_t most) {
  std::vector<View> keys;
  {
    Released released;
    std::unordered_set<View> seen;
    for_each_span(data, starts, ends, [&](size_t, View line) {
      size_t next = 0;  // lines mostly have their keys in one order
      for_each_pair(line, [&](View before, View, bool) {
        if (next < keys.size() && ends_in_key(before, keys[next])) return ++next, true;
        const View key = key_of(before);
        const auto odd = [](char c) { return View("\"'=?&()[]{}<>,;").find(c) != View::npos; };
        if (key.empty() || keys.size() >= most || std::any_of(key.begin(), key.end(), odd))
          return true;
        if (seen.insert(key).second) keys.push_back(key);
        return true;
      });
    });
  }
  std::vector<nb::bytes> names;
  for (const View key : keys) names.emplace_back(key.data(), key.size());
  return names;
}

// Where the lines start that begin with `mark`, whose first byte should be a rare one.
Out<i64> marked_lines(In<u8> data, nb::bytes mark) {
  const View text = view(data.data(), 0, data.size()), start(mark.c_str(), mark.size());
  require(!start.empty(), "the mark is empty");
  std::vector<i64> places;
  {
    Released released;
    for (size_t at = 0; (at = text.find(start, at)) != text.npos; ++at)
      if (!at || text[at - 1] == '\n' || text[at - 1] == '\r') places.push_back(at);
  }
  return to_array(std::move(places));
}

// Whether a container's runtime has marked any line as only a part of a longer one.
bool has_partial_lines(In<u8> data) {
  for (View text = view(data.data(), 0, data.size()); !text.empty();) {
    View line = cut(text, text.find('\n'), 1);
    until(line, ' ');  // the time
    if (line.starts_with("stdout P") || line.starts_with("stderr P")) return true;
  }
  return false;
}

const Kernels kernels([](nb::module_& m) {
  m.def("split_log", split_log);
  m.def("split_pattern", split_pattern);
  m.def("find_pairs", find_pairs);
  m.def("pair_keys", pair_keys);
  m.def("has_partial_lines", has_partial_lines, NoGil());
  m.def("marked_lines", marked_lines);
});

}  // namespace
}  // namespace onepass::text
