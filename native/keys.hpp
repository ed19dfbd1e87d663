// A column of keys, seen in place in whatever memory brought it. Kernels read it block by block,
// as keys (`Keys::read`) or as fingerprints (`for_each_block`).
#pragma once

#include <algorithm>
#include <variant>

#include "bind.hpp"
#include "key_list.hpp"

namespace onepass {

struct Keys {
  struct Words {
    const i64* words;
    const u8* kinds;  // one for each word, or null if all are of `kind`
    Kind kind;
    Form form;
    INLINE Key operator[](size_t i) const {
      return {u64(words[i]), 0, kinds ? Kind(kinds[i]) : kind, form};
    }
  };

  template <class Offset>
  struct Spans {
    const u8* data;
    const Offset *starts, *ends;
    Kind kind;
    Form form;
    INLINE Key operator[](size_t i) const {
      if (starts[i] < 0) return {};
      const size_t size = ends[i] - starts[i];
      if (kind == Kind::text) return text_key(data + starts[i], size, form);
      return {u64(data + starts[i]), u32(size), kind, form};
    }
  };

  // Arrow's string views: a length, then 12 bytes of text or (prefix, buffer, offset).
  struct Views {
    const u8* views;
    const u8* const* buffers;
    Form form;
    INLINE Key operator[](size_t i) const {
      const u8* view = views + 16 * i;
      const u32 size = load<u32>(view);
      const u8* data = size <= 12 ? view + 4 : buffers[load<u32>(view + 8)] + load<u32>(view + 12);
      return text_key(data, size, form);
    }
  };

  struct Owned {
    const KeyList* list;
    INLINE Key operator[](size_t i) const { return (*list)[i]; }
  };

  std::variant<Words, Spans<i32>, Spans<i64>, Views, Owned> storage;
  size_t stored = 0;
  // If set, key i is stored key rows[i], or missing if that is negative. This one step serves
  // dictionaries, nulls and selections.
  const i64* rows = nullptr;
  size_t size = 0;
  bool may_miss = false;
  std::vector<std::shared_ptr<const void>> owners;  // of the storage
  std::shared_ptr<const void> rows_owner;

  static Keys owning(KeyList list, bool may_miss);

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
  std::vector<u64> known_;  // of a dictionary's values; 0 until first used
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
