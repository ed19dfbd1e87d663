// A column of keys, seen in place in whatever memory brought it. Kernels read it block by block,
// as keys (`Keys::read`) or as fingerprints (`for_each_block`).
#pragma once

#include <algorithm>
#include <optional>
#include <variant>

#include "../bind.hpp"
#include "key_list.hpp"

namespace onepass {

struct Keys {
  static constexpr size_t kAhead = 2048;  // text is mostly read in order, so fetch this far ahead

  using Row = i32;  // as the indices of Arrow's dictionaries are

  // Each storage gives a key, and `text(i)`: its bytes as they lie, or none if it is not held as
  // text. A loop over many keys can ask for `bytes(i, kind)`, which is the same for any kind, and
  // call `fetch_ahead` once for all of them.
  using Text = std::pair<const u8*, u32>;

  template <class T>
  INLINE static void fetch(const T* first, size_t count) {
    for (size_t at = 0; at < count * sizeof(T); at += 64)
      __builtin_prefetch(reinterpret_cast<const u8*>(first) + 4 * kAhead + at, 0, 2);
  }

  INLINE static Text fetching(Text text) { return __builtin_prefetch(text.first + kAhead), text; }

  struct Words {
    const i64* words;
    const u8* kinds;  // one for each word, or null if all are of `kind`
    Kind kind;
    Form form;
    INLINE Form form_of(size_t) const { return form; }
    INLINE void fetch_ahead(size_t i, size_t count) const { fetch(words + i, count); }
    INLINE Text text(size_t) const { return {}; }
    INLINE Key operator[](size_t i) const {
      return {u64(words[i]), 0, kinds ? Kind(kinds[i]) : kind, form};
    }
  };

  struct Offsets {
    const u8* data;
    const i32* offsets;
    Form form;
    INLINE Form form_of(size_t) const { return form; }
    INLINE void fetch_ahead(size_t i, size_t count) const { fetch(offsets + i, count); }
    INLINE Text bytes(size_t i, Kind) const {
      return {data + offsets[i], offsets[i + 1] - offsets[i]};
    }
    INLINE Text text(size_t i) const { return fetching(bytes(i, Kind::text)); }
    INLINE Key operator[](size_t i) const { return text_key(text(i).first, text(i).second, form); }
  };

  struct Spans {
    const u8* data;
    const i64 *starts, *ends;
    Kind kind;
    Form form;
    INLINE Form form_of(size_t) const { return form; }
    INLINE void fetch_ahead(size_t, size_t) const {}  // they have mostly just been written
    INLINE Text bytes(size_t i, Kind wanted) const {
      const i64 held = ~(starts[i] >> 63) & -i64(kind == wanted);
      return {data + (starts[i] & held), (u64(ends[i]) - starts[i]) & held};
    }
    INLINE Text text(size_t i) const {
      if (starts[i] < 0 || kind != Kind::text) [[unlikely]]
        return {data, 0};
      return fetching({data + starts[i], ends[i] - starts[i]});
    }
    INLINE Key operator[](size_t i) const {
      if (starts[i] < 0) [[unlikely]]
        return {};
      if (kind == Kind::text) [[likely]]
        return text_key(text(i).first, text(i).second, form);
      return {u64(data + starts[i]), u32(ends[i] - starts[i]), kind, form};
    }
  };

  // Arrow's string views: a length, then 12 bytes of text or (prefix, buffer, offset).
  struct Views {
    const u8* views;
    const u8* const* buffers;  // at least one
    Form form;
    INLINE Form form_of(size_t) const { return form; }
    INLINE void fetch_ahead(size_t i, size_t count) const { fetch(views + 16 * i, 16 * count); }
    INLINE Text bytes(size_t i, Kind) const {
      const u8* const view = views + 16 * i;
      const u32 size = load<u32>(view);
      const u64 apart = (12 - i64(size)) >> 63,
                within = u64(view + 4);  // no branch could be predicted
      const u64 elsewhere = u64(buffers[load<u32>(view + 8) & apart]) + load<u32>(view + 12);
      return {reinterpret_cast<const u8*>(within ^ ((within ^ elsewhere) & apart)), size};
    }
    INLINE Text text(size_t i) const {
      return __builtin_prefetch(views + 16 * i + kAhead), fetching(bytes(i, Kind::text));
    }
    INLINE Key operator[](size_t i) const { return text_key(text(i).first, text(i).second, form); }
  };

  struct Owned {
    const KeyList* list;
    INLINE Form form_of(size_t i) const { return (*list)[i].form; }
    INLINE void fetch_ahead(size_t, size_t) const {}
    INLINE Text bytes(size_t i, Kind wanted) const {
      const Key key = (*list)[i];
      return key.kind == wanted ? Text{key.data(), key.size} : Text{(const u8*)list, 0};
    }
    INLINE Text text(size_t i) const { return bytes(i, Kind::text); }
    INLINE Key operator[](size_t i) const { return (*list)[i]; }
  };

  std::variant<Words, Offsets, Spans, Views, Owned> storage;
  size_t stored = 0;
  // If set, key i is stored key rows[i], or missing if that is negative. This one step serves
  // dictionaries, nulls and selections.
  const Row* rows = nullptr;
  size_t size = 0;
  bool may_miss = false;
  std::vector<std::shared_ptr<const void>> owners;  // of the storage
  std::shared_ptr<const void> rows_owner;
  bool gaps = false;  // whether any of `rows` is negative

  static Keys owning(KeyList list, bool may_miss);

  // Views of keys that must outlive them, and of which none is missing.
  static Keys borrowing(const KeyList& list) { return viewing(Owned{&list}, list.size()); }
  static Keys borrowing(const std::vector<i64>& integers) {
    return viewing(Words{integers.data(), nullptr, Kind::integer, Form::natural}, integers.size());
  }
  static Keys viewing(decltype(storage) storage, size_t size) {
    Keys keys;
    keys.storage = storage, keys.stored = keys.size = size;
    return keys;
  }

  // The words, if the column holds only 64-bit integers, in this form or (by default) in any.
  const i64* integers(std::optional<Form> form = {}) const {
    const auto* from = std::get_if<Words>(&storage);
    const bool plain = from && !from->kinds && from->kind == Kind::integer && !gaps;
    return plain && form.value_or(from->form) == from->form ? from->words : nullptr;
  }

  // The keys at these rows; a negative row gives a missing key.
  Keys take(const i64* picks, size_t count) const;

  // The same for an Arrow array of 32-bit `indices`, whose slots start at bit `offset` of its
  // validity bitmap. With no indices, slot i is row i. With no bitmap, no slot is null.
  Keys indexed(const i32* indices, size_t count, const u8* valid, size_t offset) const;

  // Whether the rows are those of a dictionary whose values mostly come several times.
  bool repeats() const { return rows && !gaps && size >= 2 * stored; }

  // The stored keys that any row refers to, each once. There must be `rows`, with no gaps.
  Keys values_used() const;

  // The keys whose bits are set in such a bitmap.
  Keys without_nulls(const u8* valid, size_t offset) const;

  // The rows of the keys that are not missing, unless that is all of them.
  std::optional<std::vector<i64>> present() const;

  // Writes keys [start, start + count) to `out`.
  void read(size_t start, size_t count, Key* out) const;

  // Calls `visit(i, key)` for every key.
  template <class Visit>
  void for_each(Visit visit) const {
    Key block[256];
    for (size_t start = 0; start < size; start += 256) {
      const size_t count = std::min<size_t>(256, size - start);
      read(start, count, block);
      for (size_t i = 0; i < count; ++i) visit(start + i, block[i]);
    }
  }
};

class Fingerprinter {
 public:
  Fingerprinter(const Keys& keys, u64 seed);

  // Writes the fingerprints of keys [start, start + count) to `out`.
  void read(size_t start, size_t count, u64* out);

 private:
  const Keys& keys_;
  Hasher hasher_;
  std::vector<u64> known_;  // of a missing key, and then of a dictionary's values
};

// Calls `consume(fingerprints, start, count)` for each block of up to kBlock keys. It may write
// over the fingerprints.
template <class Consume>
void for_each_block(const Keys& keys, u64 seed, Consume consume) {
  Fingerprinter fingerprinter(keys, seed);
  alignas(64) u64 block[kBlock];
  for (size_t start = 0; start < keys.size; start += kBlock) {
    const size_t count = std::min(kBlock, keys.size - start);
    fingerprinter.read(start, count, block);
    consume(+block, start, count);
  }
}

// Appends a Python object. Those that are not an int, a float, text or None go through
// `encode(object)`, which returns the typed encoding. Returns whether the key is missing.
template <class Encode>
INLINE inline bool push_object(KeyList& list, PyObject* object, Encode encode) {
  if (PyUnicode_CheckExact(object)) {
    Py_ssize_t size = PyUnicode_GET_LENGTH(object);
    const void* data = PyUnicode_IS_COMPACT_ASCII(object)
                           ? (PyASCIIObject*)object + 1
                           : (void*)PyUnicode_AsUTF8AndSize(object, &size);
    if (data && size <= INT32_MAX)
      return list.push(text_key((const u8*)data, size, Form::str)), false;
    PyErr_Clear();
  } else if (PyLong_CheckExact(object)) {
    int overflow;
    const i64 value = PyLong_AsLongLongAndOverflow(object, &overflow);
    if (!overflow) return list.push({u64(value), 0, Kind::integer}), false;
  } else if (PyFloat_Check(object)) {
    const double value = PyFloat_AS_DOUBLE(object);
    return list.push_real(value), value != value;
  } else if (PyBytes_CheckExact(object) && PyBytes_GET_SIZE(object) <= INT32_MAX) {
    const auto* data = (const u8*)PyBytes_AS_STRING(object);
    return list.push(text_key(data, PyBytes_GET_SIZE(object), Form::bytes)), false;
  } else if (object == Py_None) {
    return list.push({}), true;
  }
  const auto encoded = nb::cast<nb::bytes>(encode(nb::borrow(object)));
  list.push_encoded((const u8*)encoded.data(), encoded.size());
  return list[list.size() - 1].kind == Kind::null;
}

}  // namespace onepass
