// Operations on the text of keys: pack, measure, compare, search and split.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include "text.hpp"

namespace onepass {
namespace {

TextView view(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

void append(std::vector<u8>& out, TextView text) {
  out.insert(out.end(), text.begin(), text.end());
}

std::pair<Out<u8>, Out<i64>> pack_texts(const Keys& keys, nb::bytes ending) {
  std::vector<u8> data;
  std::vector<i64> offsets(keys.size + 1);
  {
    const TextView end = view(ending);
    Released release;
    for_each_text(keys, [&](size_t i, TextView text) {
      append(data, text), append(data, end), offsets[i + 1] = data.size();
    });
  }
  return {to_array(std::move(data)), to_array(std::move(offsets))};
}

Out<i64> text_lengths(const Keys& keys) {
  return map_texts<i64>(keys, [](TextView text) {
    return std::count_if(text.begin(), text.end(), [](u8 c) { return (c & 0xc0) != 0x80; });
  });
}

Out<i32> compare_texts(const Keys& keys, nb::bytes other) {
  return map_texts<i32>(keys, [other = view(other)](TextView text) { return text.compare(other); });
}

// Tests 32 places at a time for the first and the last byte, and compares only where both are.
bool contains(TextView text, TextView needle) {
  using Lanes = char __attribute__((vector_size(16)));
  if (needle.empty() || text.size() < needle.size() + 31) return text.find(needle) != text.npos;
  const size_t reach = needle.size() - 1, last = text.size() - reach - 32;
  const auto candidates = [=, front = needle.front(), back = needle.back()](size_t at) INLINE {
    return (load<Lanes>(&text[at]) == front) & (load<Lanes>(&text[at + reach]) == back);
  };
  for (size_t at = 0;; at = std::min(at + 32, last)) {
    __builtin_prefetch(text.data() + at + Keys::kAhead);  // mostly a line that comes later
    const auto any = candidates(at) | candidates(at + 16);
    if (load<u128>(&any) && text.substr(at, 32 + reach).find(needle) != text.npos) return true;
    if (at == last) return false;
  }
}

Out<bool> find_text(const Keys& keys, nb::bytes wanted, bool at_start, bool at_end) {
  return map_texts<bool>(keys, [=, needle = view(wanted)](TextView text) {
    if (at_start) return at_end ? text == needle : text.starts_with(needle);
    return at_end ? text.ends_with(needle) : contains(text, needle);
  });
}

// The pieces of texts, end to end, and the row that each came from.
struct Pieces {
  std::vector<i64> rows, offsets{0};
  std::vector<u8> data;

  void end_piece(size_t row) { rows.push_back(row), offsets.push_back(data.size()); }

  auto arrays() {
    return std::tuple(to_array(std::move(rows)), to_array(std::move(data)),
                      to_array(std::move(offsets)));
  }
};

auto split_texts(const Keys& keys, nb::bytes separator) {
  Pieces pieces;
  const auto split = [&, mark = view(separator)](size_t row, TextView text) {
    while (!text.empty()) {
      const size_t size = mark.empty()
                              ? std::find_if(text.begin(), text.end(), is_blank) - text.begin()
                              : std::min(text.find(mark), text.size());
      if (size) append(pieces.data, text.substr(0, size)), pieces.end_piece(row);
      text.remove_prefix(std::min(size + std::max<size_t>(mark.size(), 1), text.size()));
    }
  };
  Released(), for_each_text(keys, split);
  return pieces.arrays();
}

// Only finds the commas between members. The JSON reader then checks and reads each line.
auto split_json_arrays(const Keys& keys) {
  Pieces pieces;
  const auto add = [&](size_t row, TextView member) {
    append(pieces.data, "{\"m\":");
    for (const char c : member) pieces.data.push_back(c == '\n' ? ' ' : c);
    append(pieces.data, "}\n"), pieces.end_piece(row);
  };
  const auto split = [&](size_t row, TextView text) {
    if (text.size() < 2) return;
    text = text.substr(1, text.size() - 2);
    if (std::all_of(text.begin(), text.end(), is_blank)) return;
    size_t start = 0;
    i64 depth = 0;
    bool quoted = false;
    for (size_t i = 0; i < text.size(); ++i) {
      const char c = text[i];
      quoted ^= c == '"';
      if (quoted) {
        i += c == '\\';
      } else if (c == ',' && !depth) {
        add(row, text.substr(start, i - start)), start = i + 1;
      } else {
        depth += (c == '[' || c == '{') - (c == ']' || c == '}');
      }
    }
    add(row, text.substr(start));
  };
  Released(), for_each_text(keys, split);
  return pieces.arrays();
}

const Kernels kernels([](nb::module_& m) {
  m.def("pack_texts", pack_texts);
  m.def("text_lengths", text_lengths);
  m.def("compare_texts", compare_texts);
  m.def("find_text", find_text);
  m.def("split_texts", split_texts);
  m.def("split_json_arrays", split_json_arrays);
});

}  // namespace
}  // namespace onepass
