// KeyTable, for Python.
#include "key_table.hpp"

namespace onepass {
namespace {

// The number that `lookup` gives each key, or -1 for a key that is absent or missing.
template <class Lookup>
Out<i64> numbers(const KeyTable& table, const Keys& keys, Lookup lookup) {
  auto out = new_array<i64>(keys.size);
  nb::gil_scoped_release release;
  table.for_each_hashed(keys, [&, to = out.data()](size_t i, const Key& key, u64 hash) INLINE {
    to[i] = key.kind == Kind::null ? -1 : i32(lookup(key, hash));
  });
  return out;
}

const Kernels kernels([](nb::module_& m) {
  nb::class_<KeyTable>(m, "KeyTable")
      .def(nb::init<>())
      .def("__len__", &KeyTable::size)
      .def("__deepcopy__", [](const KeyTable& table, nb::handle) { return table; })
      .def_prop_ro("nbytes", &KeyTable::nbytes)
      .def("keys", [](const KeyTable& table) { return Keys::owning(table.keys(), false); })
      .def("find",
           [](const KeyTable& table, const Keys& keys) {
             return numbers(table, keys,
                            [&](const Key& key, u64 hash) INLINE { return table.find(key, hash); });
           })
      .def("insert", [](KeyTable& table, const Keys& keys) {
        return numbers(table, keys,
                       [&](const Key& key, u64 hash) INLINE { return table.insert(key, hash); });
      });
});

}  // namespace
}  // namespace onepass
