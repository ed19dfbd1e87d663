// The lock of a sketch. It is re-entrant, like `threading.RLock`, and differs in three ways:
// `call` cannot be interrupted into keeping it; waiting for it can be interrupted, even within a
// hold; and where its owner is gone, after a fork or at exit, it raises and does not wait for ever.
#include "guards.hpp"

namespace onepass {
namespace {

u64 forks = 0;     // between the process that loaded the module and this one
u64 survivor = 0;  // the thread that made the last fork, and so the only one to outlive it

// The system's own numbers would not do: a child's new threads are given those of dead ones.
u64 this_thread() {
  static u64 count = 0;
  thread_local const u64 number = ++count;
  return number;
}

// The GIL guards all but the mutex.
struct Lock {
  PyObject_HEAD PyThread_type_lock mutex;
  u64 owner, depth;
  u64 forks;  // when the mutex was made
};

bool refuse(const char* when) {
  if (const nb::object errors = nb::steal(PyImport_ImportModule("onepass.core.errors"))) {
    PyErr_Format(nb::getattr(errors, "RecoveryError").ptr(),
                 "another thread was using this sketch when %s, so it may be half changed; "
                 "stop that thread first, or use a copy that was made before",
                 when);
  }
  return false;
}

// A thread that is gone may have taken the old mutex, even without becoming the owner.
bool renew(Lock& lock) {
  if (lock.depth && lock.owner != survivor) return refuse("this process was forked");
  const PyThread_type_lock mutex = PyThread_allocate_lock();
  if (!mutex) return PyErr_NoMemory();
  if (lock.depth) PyThread_acquire_lock(mutex, NOWAIT_LOCK);
  lock.mutex = mutex, lock.forks = forks;
  return true;
}

bool wait_for(Lock& lock) {
  if (!Py_IsInitialized()) return refuse("Python began to exit");
  const Lift lift(false);
  if (lift.interrupted()) return false;
  // In short waits, since a signal that another thread received does not wake this one.
  constexpr int kMicroseconds = 50'000;
  while ((Released(), PyThread_acquire_lock_timed(lock.mutex, kMicroseconds, 1)) !=
         PY_LOCK_ACQUIRED) {
    if (PyErr_CheckSignals() < 0) return false;
  }
  // Before the hold is back, which may run a handler that takes this lock.
  lock.owner = this_thread(), lock.depth = 1;
  return true;
}

bool acquire(Lock& lock) {
  if (lock.forks != forks && !renew(lock)) return false;
  const u64 thread = this_thread();
  if (lock.owner != thread && !PyThread_acquire_lock(lock.mutex, NOWAIT_LOCK))
    return wait_for(lock);
  lock.owner = thread, ++lock.depth;
  return true;
}

void release(Lock& lock) {
  if (--lock.depth == 0) lock.owner = 0, PyThread_release_lock(lock.mutex);
}

Lock& as_lock(PyObject* self) { return *reinterpret_cast<Lock*>(self); }

PyObject* enter(PyObject* self, PyObject*) {
  return acquire(as_lock(self)) ? Py_NewRef(Py_None) : nullptr;
}

PyObject* leave(PyObject* self, PyObject* const*, Py_ssize_t) {
  if (as_lock(self).owner != this_thread())
    return PyErr_Format(PyExc_RuntimeError, "this thread does not hold the lock");
  release(as_lock(self));
  Py_RETURN_NONE;
}

PyObject* call(PyObject* self, PyObject* const* args, Py_ssize_t count, PyObject* names) {
  if (count < 1) return PyErr_Format(PyExc_TypeError, "a function is needed");
  if (!acquire(as_lock(self))) return nullptr;
  PyObject* const result = call_python(args[0], args + 1, count - 1, names);
  release(as_lock(self));
  return result;
}

PyObject* create(PyTypeObject* type, PyObject*, PyObject*) {
  nb::object self = nb::steal(type->tp_alloc(type, 0));  // zeroed
  return self && renew(as_lock(self.ptr())) ? self.release().ptr() : nullptr;
}

void destroy(PyObject* self) {
  PyTypeObject* type = Py_TYPE(self);
  const Lock& lock = as_lock(self);
  if (lock.mutex && !lock.depth && lock.forks == forks) PyThread_free_lock(lock.mutex);
  type->tp_free(self);
  Py_DECREF(type);
}

PyMethodDef methods[] = {{"__enter__", enter, METH_NOARGS, nullptr},
                         {"__exit__", as_method(leave), METH_FASTCALL, nullptr},
                         {"call", as_method(call), METH_FASTCALL | METH_KEYWORDS, nullptr},
                         {}};
PyType_Slot slots[] = {
    {Py_tp_new, (void*)create}, {Py_tp_dealloc, (void*)destroy}, {Py_tp_methods, methods}, {}};
PyType_Spec spec = {"onepass._native.Lock", sizeof(Lock), 0, Py_TPFLAGS_DEFAULT, slots};

const Kernels kernels([](nb::module_& m) {
  PyObject* const type = PyType_FromSpec(&spec);
  if (!type) throw nb::python_error();
  m.attr("Lock") = nb::steal(type);
  m.def("forks", [] { return forks; });
  in_forked_child([] { ++forks, survivor = this_thread(); });
});

}  // namespace
}  // namespace onepass
