// What every file of kernels needs in order to be called from Python.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <memory>
#include <vector>

#include "cpu.hpp"

namespace onepass {

namespace nb = nanobind;
using namespace nb::literals;

// A contiguous array that a kernel reads.
template <class T, size_t Dims = 1>
using In = nb::ndarray<const T, nb::ndim<Dims>, nb::c_contig, nb::device::cpu>;

// A contiguous array that a kernel changes. Bind it with `.noconvert()`, or writes go to a copy.
template <class T, size_t Dims = 1>
using State = nb::ndarray<T, nb::ndim<Dims>, nb::c_contig, nb::device::cpu>;

// A new NumPy array.
template <class T>
using Out = nb::ndarray<nb::numpy, T, nb::ndim<1>>;

// An uninitialised array for a kernel to fill. Needs the GIL.
template <class T>
Out<T> new_array(size_t size) {
  T* data = new T[size];
  return Out<T>(data, {size}, nb::capsule(data, [](void* p) noexcept { delete[] (T*)p; }));
}

// Hands a vector's memory to NumPy. Needs the GIL.
template <class T>
Out<T> to_array(std::vector<T> values) {
  auto* kept = new std::vector<T>(std::move(values));
  kept->reserve(1);  // NumPy needs an address even for an empty array
  nb::capsule owner(kept, [](void* p) noexcept { delete (std::vector<T>*)p; });
  return Out<T>(kept->data(), {kept->size()}, owner);
}

// Guards a kernel's memory accesses. Messages for users are raised in Python, before the call.
inline void require(bool condition, const char* message) {
  if (!condition) throw nb::value_error(message);
}

// Calls Python code, as `PyObject_Vectorcall` does. At exit, Python may end a daemon thread in
// there by unwinding its stack. That must go no further than this; see guards/exit.cpp.
inline PyObject* call_python(PyObject* function, PyObject* const* args, size_t positional,
                             PyObject* names = nullptr) noexcept {
  return PyObject_Vectorcall(function, args, positional, names);
}

// Calls Python code with one argument or none, and throws its error.
inline nb::object call_back(nb::handle function, nb::handle argument = {}) {
  PyObject* const args[] = {argument.ptr()};
  PyObject* const result = call_python(function.ptr(), args, argument.is_valid());
  if (!result) throw nb::python_error();
  return nb::steal(result);
}

using Released = nb::gil_scoped_release;
using NoGil = nb::call_guard<Released>;

// `const Kernels kernels([](nb::module_& m) { m.def(...); });` adds a file's kernels to the module.
struct Kernels {
  using Binder = void (*)(nb::module_&);
  enum Turn { base, any };  // a base class must be bound before those that derive from it
  explicit Kernels(Binder binder, Turn turn = any) {
    all().insert(turn == base ? all().begin() : all().end(), binder);
  }
  static std::vector<Binder>& all() {
    static std::vector<Binder> binders;
    return binders;
  }
};

}  // namespace onepass
