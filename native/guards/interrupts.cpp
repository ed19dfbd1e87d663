// Holds interrupts off while some Python code runs, and raises them when it is over.
//
// An interrupt is an exception that running code did not cause. It has three sources, and a hold
// puts a stand-in before each, which is taken away again at its end:
//
// - A signal's Python handler, on the main thread. Blocking the signal would not do: another thread
//   would receive it, and the handler would still run on this one.
// - `PyThreadState_SetAsyncExc`, which looks for the newest state of the thread. It finds a decoy.
// - A trace or profile function. It still runs, so debuggers and coverage see the code.
#include <algorithm>
#include <csignal>
#include <utility>

#include "guards.hpp"

namespace onepass {
namespace {

// One thread's state. It has no destructor, because a thread may end without the GIL.
struct Hold {
  int depth;             // 0 while there is none, or while it is lifted
  bool watching;         // see `Lift`
  PyObject* raised;      // an interrupt that is yet to be raised
  PyThreadState* decoy;  // null while lifted
  Py_tracefunc trace, profile;
  enum { unknown, main, other } thread;
};
thread_local Hold hold;

// Exceptions, as owned references.

PyObject* take_error() {
  if (!PyErr_Occurred()) return nullptr;
  PyObject *type, *error, *traceback;
  PyErr_Fetch(&type, &error, &traceback);
  PyErr_NormalizeException(&type, &error, &traceback);
  if (traceback) PyException_SetTraceback(error, traceback);
  Py_DECREF(type), Py_XDECREF(traceback);
  return error;
}

void set_error(PyObject* error) {
  if (error) PyErr_Restore(Py_NewRef(Py_TYPE(error)), error, PyException_GetTraceback(error));
}

// The later of two errors, with the earlier as its context. Either may be null.
PyObject* chained(PyObject* earlier, PyObject* later) {
  if (!earlier || !later) return later ? later : earlier;
  // An error that was raised while handling the later one has it as its context already.
  const nb::object context = nb::steal(PyException_GetContext(earlier));
  if (earlier == later || context.ptr() == later)
    Py_DECREF(earlier);
  else
    PyException_SetContext(later, earlier);
  return later;
}

// Moves the current error to `hold.raised`.
void put_off_error() {
  PyObject* const error = take_error();
  hold.raised = chained(hold.raised, error);
}

// Keeps a copy of an interrupt that passes through a lifted hold, if that is being watched.
void witness_error() {
  if (!hold.watching) return;
  put_off_error();
  set_error(Py_NewRef(hold.raised));
}

// Signals. Only the main thread touches these.

PyObject *get_handler, *set_handler, *signal_numbers[NSIG];
std::vector<int> replaced;                       // the signals that have stand-ins
std::vector<std::pair<int, PyObject*>> arrived;  // signals, and the handlers that are owed a call

PyObject* stand_in_call(PyObject* handler, PyObject* const* args, Py_ssize_t count) {
  if (hold.depth == 0 || hold.thread != Hold::main || count != 2) {
    PyObject* const result = call_python(handler, args, count);
    if (!result) witness_error();
    return result;
  }
  const std::pair call(int(PyLong_AsLong(args[0])), handler);
  if (call.first <= 0 || call.first >= NSIG) return PyErr_Format(PyExc_ValueError, "not a signal");
  if (std::ranges::find(arrived, call) == arrived.end())
    arrived.push_back(call), Py_INCREF(handler);
  Py_RETURN_NONE;
}

PyMethodDef stand_in = {"held_handler", as_method(stand_in_call), METH_FASTCALL, nullptr};

bool is_stand_in(PyObject* handler) {
  return PyCFunction_CheckExact(handler) && PyCFunction_GET_FUNCTION(handler) == stand_in.ml_meth;
}

nb::object handler_of(int signal) {
  // There are 64 to ask for at each hold, so this skips the machinery of a call where it can.
  if (PyCFunction_Check(get_handler) && PyCFunction_GET_FLAGS(get_handler) == METH_O) {
    PyObject* const module = PyCFunction_GET_SELF(get_handler);
    return nb::steal(PyCFunction_GET_FUNCTION(get_handler)(module, signal_numbers[signal]));
  }
  return nb::steal(call_python(get_handler, &signal_numbers[signal], 1));
}

// What the system does on a signal. Setting a Python handler resets that, and so would undo both
// `signal.siginterrupt` and a C handler that some library has put in front of Python's.
class Action {
#ifdef _WIN32
 public:
  void save(int) {}
  void restore(int) {}
#else
  struct sigaction saved_;
  bool plain_ = true;  // whether it is what Python sets anyway, which spares a system call
  static inline struct sigaction python_{};

 public:
  void save(int signal) {
    sigaction(signal, nullptr, &saved_);
    plain_ = saved_.sa_handler == python_.sa_handler && saved_.sa_flags == python_.sa_flags;
  }
  void restore(int signal) {
    if (!plain_) sigaction(signal, &saved_, &python_);
  }
#endif
};
Action actions[NSIG];

// Python first runs the handlers of any signals that are due, and gives up if one raises.
void replace_handler(int signal, PyObject* handler) {
  PyObject* const args[] = {signal_numbers[signal], handler};
  for (int tries = 0; tries < NSIG; ++tries) {
    if (nb::steal(call_python(set_handler, args, 2))) return actions[signal].restore(signal);
    put_off_error();
  }
}

bool on_main_thread() {
  if (hold.thread == Hold::unknown) {
    // None is no handler, but on any other thread Python objects first to the thread.
    PyObject* const args[] = {signal_numbers[SIGINT], Py_None};
    call_python(set_handler, args, 2);
    hold.thread = PyErr_ExceptionMatches(PyExc_TypeError) ? Hold::main : Hold::other;
    PyErr_Clear();
  }
  return hold.thread == Hold::main;
}

void hold_signals() {
  if (!on_main_thread()) return;
  // Now, and not in the midst of the replacing, since a handler may set handlers.
  while (PyErr_CheckSignals() < 0) put_off_error();
  for (int signal = 1; signal < NSIG; ++signal) {
    const nb::object handler = handler_of(signal);
    if (!handler || !Py_TYPE(handler.ptr())->tp_call || is_stand_in(handler.ptr())) continue;
    const nb::object held = nb::steal(PyCFunction_New(&stand_in, handler.ptr()));
    if (!held) return put_off_error();
    actions[signal].save(signal);
    replace_handler(signal, held.ptr());
    replaced.push_back(signal);
  }
}

void restore_signals() {
  if (hold.thread != Hold::main) return;
  while (!replaced.empty()) {
    const int signal = replaced.back();
    replaced.pop_back();
    if (const nb::object held = handler_of(signal); held && is_stand_in(held.ptr()))
      replace_handler(signal, PyCFunction_GET_SELF(held.ptr()));
  }
}

// The handlers are called, and the signals not raised again, or an event loop would see them twice.
void run_handlers() {
  if (hold.thread != Hold::main || arrived.empty()) return;
  PyObject* raised = std::exchange(hold.raised, nullptr);  // a handler may start a hold of its own
  for (const auto& [signal, handler] : std::exchange(arrived, {})) {
    PyObject* const frame = reinterpret_cast<PyObject*>(PyEval_GetFrame());
    PyObject* const args[] = {signal_numbers[signal], frame ? frame : Py_None};
    if (!nb::steal(call_python(nb::steal(handler).ptr(), args, 2)))
      raised = chained(raised, take_error());
  }
  hold.raised = chained(raised, hold.raised);
}

// Trace and profile functions.

template <Py_tracefunc Hold::* real>
int trace_stand_in(PyObject* tracer, PyFrameObject* frame, int event, PyObject* argument) {
  if ((hold.*real)(tracer, frame, event, argument) == 0) return 0;
  if (hold.depth == 0) return witness_error(), -1;
  return put_off_error(), 0;
}

template <Py_tracefunc Hold::* real>
void hold_tracer(Py_tracefunc& slot) {
  if (slot && slot != trace_stand_in<real>) hold.*real = std::exchange(slot, trace_stand_in<real>);
}

template <Py_tracefunc Hold::* real>
void restore_tracer(Py_tracefunc& slot) {
  if (slot == trace_stand_in<real>) slot = hold.*real;
}

// Exceptions from other threads.

void hold_async(PyThreadState* state) {
  hold.decoy = PyThreadState_New(PyThreadState_GetInterpreter(state));
  if (hold.decoy) std::swap(hold.decoy->async_exc, state->async_exc);
}

void release_async() {
  PyThreadState* const decoy = std::exchange(hold.decoy, nullptr);
  if (!decoy) return;
  const nb::object sent = nb::steal(std::exchange(decoy->async_exc, nullptr));
  PyThreadState_Clear(decoy);
  PyThreadState_Delete(decoy);
  if (!sent) return;
  // Python must raise it itself, at the start of any code, or it would keep looking for it.
  const nb::dict names;
  PyThreadState_SetAsyncExc(PyThread_get_thread_ident(), sent.ptr());
  const auto run = [&]() noexcept {
    return PyRun_String("0", Py_eval_input, names.ptr(), names.ptr());
  };
  if (!nb::steal(run())) put_off_error();
}

// The outermost hold. No error may be set when these are called.

void begin() {
  PyThreadState* const state = PyThreadState_Get();
  hold.depth = 1;
  hold_async(state);
  hold_tracer<&Hold::trace>(state->c_tracefunc);
  hold_tracer<&Hold::profile>(state->c_profilefunc);
  hold_signals();
}

// Lets interrupts through again, and returns any that came. The stand-ins may stay.
PyObject* suspend() {
  hold.depth = 0;
  release_async();
  run_handlers();
  return std::exchange(hold.raised, nullptr);
}

PyObject* end() {
  PyThreadState* const state = PyThreadState_Get();
  restore_signals();
  restore_tracer<&Hold::trace>(state->c_tracefunc);
  restore_tracer<&Hold::profile>(state->c_profilefunc);
  return suspend();
}

// The result of a call, unless there is an interrupt: that takes the place of a result or an error.
PyObject* outcome(PyObject* result, PyObject* error, PyObject* interrupt) {
  if (interrupt) Py_CLEAR(result);
  set_error(chained(error, interrupt));
  return result;
}

PyObject* uninterrupted(PyObject*, PyObject* const* args, Py_ssize_t count, PyObject* names) {
  if (count < 1) return PyErr_Format(PyExc_TypeError, "a function is needed");
  const bool outermost = hold.depth == 0;
  outermost ? begin() : void(++hold.depth);
  PyObject* const result = call_python(args[0], args + 1, count - 1, names);
  if (!outermost) return --hold.depth, result;
  PyObject* const error = take_error();
  return outcome(result, error, end());
}

template <bool watch>
PyObject* interruptibly(PyObject*, PyObject* const* args, Py_ssize_t count, PyObject* names) {
  if (count < 1) return PyErr_Format(PyExc_TypeError, "a function is needed");
  PyObject* result = nullptr;
  if (const Lift lift(watch); !lift.interrupted())
    result = call_python(args[0], args + 1, count - 1, names);
  if (!watch || hold.depth != 1) return result;
  PyObject* const error = take_error();
  return outcome(result, error, std::exchange(hold.raised, nullptr));
}

PyMethodDef functions[] = {
    {"uninterrupted", as_method(uninterrupted), METH_FASTCALL | METH_KEYWORDS, nullptr},
    {"interruptibly", as_method(interruptibly<true>), METH_FASTCALL | METH_KEYWORDS, nullptr},
    {"unguarded", as_method(interruptibly<false>), METH_FASTCALL | METH_KEYWORDS, nullptr},
    {}};

// Python has made this the main thread, and has freed every thread state but its true one.
void after_fork() {
  hold.thread = Hold::main, hold.decoy = nullptr;
  arrived.clear();  // they were the parent's
  if (hold.depth == 0) restore_signals();
}

const Kernels kernels([](nb::module_& m) {
  // The functions of `signal` wrap these in enumerations, which takes microseconds.
  const nb::module_ signals = nb::module_::import_("_signal");
  get_handler = nb::getattr(signals, "getsignal").release().ptr();
  set_handler = nb::getattr(signals, "signal").release().ptr();
  for (int signal = 1; signal < NSIG; ++signal) signal_numbers[signal] = PyLong_FromLong(signal);
  if (PyModule_AddFunctions(m.ptr(), functions) < 0) throw nb::python_error();
  in_forked_child(after_fork);
});

}  // namespace

Lift::Lift(bool watch) : lifted_(hold.depth == 1), was_watching_(hold.watching) {
  if (!lifted_) return;
  hold.watching = false;
  PyObject* const interrupt = suspend();
  hold.watching = watch, interrupted_ = interrupt;
  set_error(interrupt);
}

Lift::~Lift() {
  if (!lifted_) return;
  PyObject* const error = take_error();
  hold.watching = was_watching_;
  begin();
  set_error(error);
}

}  // namespace onepass
