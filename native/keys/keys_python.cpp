// A column of keys as Python sees it: made from each kind of input, and turned back into values.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include <cmath>

#include "keys.hpp"

namespace onepass {
namespace {

template <class... Held>
Keys viewing(decltype(Keys::storage) storage, size_t size, bool may_miss, Held... held) {
  return {storage, size, nullptr, size, may_miss, {std::make_shared<Held>(std::move(held))...}, {}};
}

Keys from_words(In<i64> words, u8 kind, u8 form, std::optional<In<u8>> kinds) {
  const auto is_word = [](u8 k) { return k && Kind(k) <= Kind::time && !holds_bytes(Kind(k)); };
  require(is_word(kind), "not a kind of word");
  if (kinds) {
    require(kinds->size() == words.size(), "one kind for each word");
    require(std::all_of(kinds->data(), kinds->data() + kinds->size(), is_word),
            "not a kind of word");
  }
  const Keys::Words storage{words.data(), kinds ? kinds->data() : nullptr, Kind(kind), Form(form)};
  return viewing(storage, words.size(), false, words, kinds);
}

Keys from_spans(In<u8> data, In<i64> starts, In<i64> ends, u8 kind, u8 form) {
  require(starts.size() == ends.size(), "one end for each start");
  require(Kind(kind) >= Kind::text && Kind(kind) < Kind::tuple, "not a kind of bytes");
  const i64 *first = starts.data(), *last = ends.data(), limit = data.size();
  // A fault of any sort sets the sign bit, which keeps the loop free of branches.
  const auto [missing, bad] = tuned([=, size = starts.size()]() INLINE {
    i64 missing = 0, bad = 0;
    for (size_t i = 0; i < size; ++i) {
      const u64 length = u64(last[i]) - first[i];
      missing |= first[i];
      bad |= ~first[i] & (length | (u64(limit) - last[i]) | (INT32_MAX - length));
    }
    return std::pair(missing < 0, bad < 0);
  });
  require(!bad, "a span lies outside the data, or is over 2 GiB");
  const Keys::Spans storage{data.data(), first, last, Kind(kind), Form(form)};
  return viewing(storage, starts.size(), missing, data, starts, ends);
}

// Arrow's own layouts are trusted: pyarrow has checked them.
Keys from_offsets(In<u8> data, In<i32> offsets, u8 form) {
  require(offsets.size() > 0, "no offsets");
  const Keys::Offsets storage{data.data(), offsets.data(), Form(form)};
  return viewing(storage, offsets.size() - 1, false, data, offsets);
}

Keys from_views(In<u8> views, std::vector<In<u8>> buffers, u8 form) {
  std::vector<const u8*> addresses;
  for (const auto& buffer : buffers) addresses.push_back(buffer.data());
  addresses.push_back(nullptr);
  const Keys::Views storage{views.data(), addresses.data(), Form(form)};
  return viewing(storage, views.size() / 16, false, views, buffers, std::move(addresses));
}

Keys from_reals(In<double> values) {
  const size_t size = values.size();
  const double* const from = values.data();
  const std::shared_ptr<i64[]> words(new i64[size + size / 8 + 1]);
  u8* const kinds = reinterpret_cast<u8*>(words.get() + size);
  // Below 2^51, adding this rounds a float to an integer, which is then in its low bits.
  constexpr double kRounder = 0x1.8p52;
  const bool small = tuned([=, to = words.get()]() INLINE {
    u64 reach = 0;
    for (size_t i = 0; i < size; ++i) {
      const double x = from[i], sum = x + kRounder;
      const bool whole = sum - kRounder == x;
      to[i] =
          whole ? std::bit_cast<u64>(sum) - std::bit_cast<u64>(kRounder) : std::bit_cast<u64>(x);
      kinds[i] = u8(whole ? Kind::integer : Kind::real);
      reach |= std::bit_cast<u64>(sum) ^ std::bit_cast<u64>(kRounder);
    }
    return reach >> 52 == 0;
  });
  const Keys keys{Keys::Words{words.get(), kinds, Kind::real, Form::real},
                  size,
                  nullptr,
                  size,
                  false,
                  {words},
                  {}};
  if (small) return keys;

  std::vector<i64> rows(size);
  bool missing = false;
  for (size_t i = 0; i < size; ++i) {
    rows[i] = i;
    if (Key key; std::fabs(from[i]) < 0x1p50) {
      continue;
    } else if (!real_key(from[i], key)) {  // it is held as its digits
      KeyList list;
      for (size_t j = 0; j < size; ++j) list.push_real(from[j]);
      return Keys::owning(std::move(list), true);
    } else if (key.kind == Kind::null) {
      rows[i] = -1, missing = true;
    } else {
      words[i] = key.word, kinds[i] = u8(key.kind);
    }
  }
  return missing ? keys.take(rows.data(), size) : keys;
}

Keys from_objects(nb::list objects, size_t start, size_t stop, nb::callable encode) {
  PyObject* const items = objects.ptr();
  // The size is read afresh because `encode` runs Python code, which might shorten the list.
  const auto end = [=]() INLINE { return std::min<size_t>(stop, PyList_GET_SIZE(items)); };
  const size_t count = end() - std::min(start, end());
  KeyList list;
  bool missing = false;
  for (size_t i = start; i < end(); ++i) {
    if (i + 32 < size_t(PyList_GET_SIZE(items))) {
      const char* ahead = (const char*)PyList_GET_ITEM(items, i + 32);
      __builtin_prefetch(ahead), __builtin_prefetch(ahead + 64);
    }
    if (i == start + 64) [[unlikely]] {  // guess the room needed from the first few
      list.reserve(count, std::min<size_t>(list.text_bytes() / 56 * count, 1 << 22));
    }
    missing |= push_object(list, PyList_GET_ITEM(items, i),
                           [&](nb::handle h) { return call_back(encode, h); });
  }
  return Keys::owning(std::move(list), missing);
}

Keys from_encoded(In<u8> data, In<i64> offsets) {
  KeyList list;
  for (size_t i = 0; i + 1 < offsets.size(); ++i) {
    const u64 start = offsets(i), end = offsets(i + 1);
    require(start <= end && end <= data.size(), "a key lies outside the data");
    list.push_encoded(data.data() + start, end - start);
  }
  return Keys::owning(std::move(list), true);
}

Keys tuples(std::vector<const Keys*> columns) {
  require(!columns.empty(), "no columns");
  for (const Keys* column : columns) require(column->size == columns[0]->size, "lengths differ");
  KeyList list;
  const size_t size = columns[0]->size;
  list.reserve(size, 0);
  std::vector<Key> members(columns.size() * kBlock);
  for (size_t start = 0; start < size; start += kBlock) {
    const size_t count = std::min(kBlock, size - start);
    for (size_t c = 0; c < columns.size(); ++c)
      columns[c]->read(start, count, &members[c * kBlock]);
    for (size_t i = 0; i < count; ++i) list.push_tuple(&members[i], columns.size(), kBlock);
    // Guess the room needed from the first block.
    if (!start)
      list.reserve(0, std::min<size_t>(list.text_bytes() * 9 / 8 / count * size, 1 << 24));
  }
  return Keys::owning(std::move(list), false);
}

// The inverse of `tuples`, if all are tuples of one width.
std::optional<std::vector<Keys>> members(const Keys& keys) {
  std::vector<KeyList> lists;
  bool alike = keys.size;
  keys.for_each([&](size_t i, const Key& key) {
    if (!(alike &= key.kind == Kind::tuple)) return;
    size_t width = 0;
    for_each_member(key.data() + key.size, key.size, [&](const u8* member, size_t size) {
      if (!i) lists.emplace_back().reserve(keys.size, 0);
      if (width++ < lists.size()) lists[width - 1].push_encoded(member, size);
    });
    alike = width && width == lists.size();
  });
  if (!alike) return {};
  std::vector<Keys> columns;
  for (KeyList& list : lists) columns.push_back(Keys::owning(std::move(list), true));
  return columns;
}

Keys concat(std::vector<const Keys*> parts) {
  KeyList list;
  size_t size = 0;
  bool may_miss = false;
  for (const Keys* part : parts) size += part->size, may_miss |= part->may_miss;
  list.reserve(size, 0);
  for (const Keys* part : parts) part->for_each([&](size_t, const Key& key) { list.push(key); });
  return Keys::owning(std::move(list), may_miss);
}

void require_bits(const In<u8>& valid, size_t offset, size_t count) {
  require(offset <= 8 * valid.size() && count <= 8 * valid.size() - offset,
          "one bit for each slot");
}

Keys indexed(const Keys& keys, std::optional<In<i32>> indices, std::optional<In<u8>> valid,
             size_t offset) {
  const size_t count = indices ? indices->size() : keys.size;
  if (valid) require_bits(*valid, offset, count);
  Released release;
  return keys.indexed(indices ? indices->data() : nullptr, count, valid ? valid->data() : nullptr,
                      offset);
}

Keys without_nulls(const Keys& keys, In<u8> valid, size_t offset) {
  require_bits(valid, offset, keys.size);
  return keys.without_nulls(valid.data(), offset);
}

// One value of each key, as an array.
template <class T, class Field>
Out<T> project(const Keys& keys, Field field) {
  auto out = new_array<T>(keys.size);
  keys.for_each([&, to = out.data()](size_t i, const Key& key) { to[i] = field(key); });
  return out;
}

std::optional<Out<i64>> present(const Keys& keys) {
  if (!keys.may_miss) return {};
  auto rows = (Released(), keys.present());
  return rows ? std::optional(to_array(std::move(*rows))) : std::nullopt;
}

Out<u64> fingerprints(const Keys& keys, u64 seed) {
  auto out = new_array<u64>(keys.size);
  Released release;
  Fingerprinter(keys, seed).read(0, keys.size, out.data());
  return out;
}

std::pair<Out<u8>, Out<i64>> encoded(const Keys& keys, bool typed) {
  std::vector<u8> data;
  std::vector<i64> offsets{0};
  keys.for_each(
      [&](size_t, const Key& key) { encode(key, typed, data), offsets.push_back(data.size()); });
  return {to_array(std::move(data)), to_array(std::move(offsets))};
}

nb::list to_list(const Keys& keys, nb::callable decode) {
  nb::list out;
  std::vector<u8> bytes;
  keys.for_each([&](size_t, const Key& key) {
    if (key.kind == Kind::integer && key.form == Form::natural) return out.append(i64(key.word));
    if (key.kind == Kind::integer && key.form == Form::str) {
      char digits[20];
      const char* end = std::to_chars(digits, digits + 20, i64(key.word)).ptr;
      return out.append(nb::str(digits, end - digits));
    }
    if (key.kind == Kind::text && key.form == Form::bytes)
      return out.append(nb::bytes(key.data(), key.size));
    if (key.kind == Kind::text && key.form == Form::str) {
      const auto text = nb::steal(PyUnicode_DecodeUTF8((const char*)key.data(), key.size, nullptr));
      if (text.is_valid()) return out.append(text);
      PyErr_Clear();
    }
    bytes.clear();
    encode(key, true, bytes);
    out.append(call_back(decode, nb::bytes(bytes.data(), bytes.size())));
  });
  return out;
}

const Kernels kernels([](nb::module_& m) {
  nb::class_<Keys>(m, "Keys")
      .def_static("from_words", from_words, "words"_a, "kind"_a = u8(Kind::integer), "form"_a = 0,
                  "kinds"_a = nb::none())
      .def_static("from_spans", from_spans, "data"_a, "starts"_a, "ends"_a,
                  "kind"_a = u8(Kind::text), "form"_a = u8(Form::str))
      .def_static("from_offsets", from_offsets)
      .def_static("from_views", from_views)
      .def_static("from_reals", from_reals, NoGil())
      .def_static("from_objects", from_objects)
      .def_static("from_encoded", from_encoded)
      .def_static("tuples", tuples, NoGil())
      .def_static("concat", concat, NoGil())
      .def("__len__", [](const Keys& keys) { return keys.size; })
      .def("__deepcopy__", [](nb::handle self, nb::handle) { return nb::borrow(self); })
      .def("take",
           [](const Keys& keys, In<i64> rows) { return keys.take(rows.data(), rows.size()); })
      .def("indexed", indexed, "indices"_a.none(), "valid"_a.none(), "offset"_a)
      .def("without_nulls", without_nulls, NoGil())
      .def("members", members, NoGil())
      .def("present", present)
      .def("fingerprints", fingerprints)
      .def("encoded", encoded, "typed"_a)
      .def("to_list", to_list)
      .def("tags",
           [](const Keys& keys) {
             return project<u8>(keys, [](const Key& k) { return u8(k.kind) | u8(k.form) << 4; });
           })
      .def("words",
           [](const Keys& keys) {
             return project<i64>(keys, [](const Key& k) { return k.has_bytes() ? 0 : k.word; });
           })
      .def("sizes", [](const Keys& keys) {
        return project<i64>(keys, [](const Key& k) { return k.has_bytes() ? k.size : 8; });
      });
});

}  // namespace
}  // namespace onepass
