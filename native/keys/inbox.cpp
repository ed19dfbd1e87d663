// The native `add` of every sketch. It only notes the item; the sketch takes the notes as one batch
// when they pile up or when it is asked anything. So `add` and `update` share all of their code.
//
// This is a plain CPython type, because it must be a base class with the cheapest kind of call.
#include <utility>

#include "keys.hpp"

namespace onepass {
namespace {

enum class Takes { nothing, keys, numbers };

struct Notes {
  KeyList keys;
  std::vector<double> numbers;
  std::vector<i64> weights;  // may be short: those past its end are 1
  bool may_miss = false;
  size_t count = 0;
};

struct Inbox {
  PyObject_HEAD Notes notes;
  // What may be noted, because the sketch is sure to accept it later.
  Takes takes;
  i64 least_weight, most_weight;
  i64 longest_key;  // in bytes; negative if there is no limit
};

constexpr size_t kMostNotes = 8192, kMostBytes = 1 << 19;

// Whether `object` is an int from `low` to `high`, which then goes to `value`.
bool int_within(PyObject* object, i64 low, i64 high, i64& value) {
  if (!PyLong_CheckExact(object)) return false;
  int overflow;
  value = PyLong_AsLongLongAndOverflow(object, &overflow);
  return !overflow && low <= value && value <= high;
}

// Whether a key can be seen, without encoding it, to keep a limit on its bytes.
bool plainly_fits(PyObject* key, i64 longest) {
  if (PyUnicode_CheckExact(key))
    return PyUnicode_GET_LENGTH(key) * (PyUnicode_IS_ASCII(key) ? 1 : 4) <= longest;
  if (PyBytes_CheckExact(key)) return PyBytes_GET_SIZE(key) <= longest;
  i64 word;
  return int_within(key, INT64_MIN, INT64_MAX, word);
}

INLINE inline bool note(Inbox& inbox, PyObject* item, PyObject* weight_object) {
  Notes& notes = inbox.notes;
  i64 weight = 1, whole;
  if (weight_object && !int_within(weight_object, inbox.least_weight, inbox.most_weight, weight))
    return false;
  if (inbox.takes == Takes::keys) {
    if (inbox.longest_key >= 0 && !plainly_fits(item, inbox.longest_key)) return false;
    notes.may_miss |= push_object(notes.keys, item, [&](nb::handle h) {
      return call_back(nb::getattr((PyObject*)&inbox, "_encode"), h);
    });
  } else if (inbox.takes == Takes::numbers && PyFloat_Check(item)) {
    notes.numbers.push_back(PyFloat_AS_DOUBLE(item));
  } else if (inbox.takes == Takes::numbers &&
             int_within(item, -(i64(1) << 53), i64(1) << 53, whole)) {
    notes.numbers.push_back(double(whole));
  } else {
    return false;
  }
  if (weight != 1) notes.weights.resize(notes.count, 1), notes.weights.push_back(weight);
  ++notes.count;
  return true;
}

INLINE inline void settle_if_full(Inbox& inbox) {
  if (inbox.notes.count >= kMostNotes || inbox.notes.keys.text_bytes() >= kMostBytes)
    call_back(nb::getattr((PyObject*)&inbox, "_settle"));
}

PyObject* add(PyObject* self, PyObject* const* args, Py_ssize_t positional, PyObject* names) {
  Inbox& inbox = *reinterpret_cast<Inbox*>(self);
  try {
    const bool plain =
        !names ? positional == 1 || positional == 2
               : positional == 1 && PyTuple_GET_SIZE(names) == 1 &&
                     PyUnicode_CompareWithASCIIString(PyTuple_GET_ITEM(names, 0), "weight") == 0;
    if (!plain || !note(inbox, args[0], names || positional == 2 ? args[1] : nullptr)) {
      return call_python(nb::getattr(self, "_add_now").ptr(), args, positional, names);
    }
    settle_if_full(inbox);
    Py_RETURN_NONE;
  } catch (nb::python_error& error) {
    error.restore();
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  }
  return nullptr;
}

PyObject* create(PyTypeObject* type, PyObject*, PyObject*) {
  PyObject* self = type->tp_alloc(type, 0);  // zeroed, so it takes nothing
  if (self) new (&reinterpret_cast<Inbox*>(self)->notes) Notes();
  return self;
}

void destroy(PyObject* self) {
  PyTypeObject* type = Py_TYPE(self);
  reinterpret_cast<Inbox*>(self)->notes.~Notes();
  type->tp_free(self);
  Py_DECREF(type);
}

PyMethodDef methods[] = {
    {"add", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(add)),
     METH_FASTCALL | METH_KEYWORDS,
     "add($self, /, item, weight=1)\n--\n\nTake one item, `weight` times over."},
    {}};
PyType_Slot slots[] = {
    {Py_tp_new, (void*)create}, {Py_tp_dealloc, (void*)destroy}, {Py_tp_methods, methods}, {}};
PyType_Spec spec = {"onepass._native.Inbox", sizeof(Inbox), 0,
                    Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE, slots};
PyTypeObject* inbox_type;

Inbox& as_inbox(nb::handle object) {
  require(PyObject_TypeCheck(object.ptr(), inbox_type), "not an Inbox");
  return *reinterpret_cast<Inbox*>(object.ptr());
}

void open_inbox(nb::handle object, int takes, i64 least_weight, i64 most_weight, i64 longest_key) {
  Inbox& inbox = as_inbox(object);
  inbox.takes = Takes(takes), inbox.least_weight = least_weight, inbox.most_weight = most_weight;
  inbox.longest_key = longest_key;
}

// Notes all the items or none. It takes only those that are noted without running any Python code.
bool fill_inbox(nb::handle object, nb::list items) {
  Inbox& inbox = as_inbox(object);
  if (inbox.takes == Takes::nothing || inbox.longest_key >= 0) return false;
  const bool keys = inbox.takes == Takes::keys;
  const i64 most = keys ? INT64_MAX : i64(1) << 53;
  for (const nb::handle item : items) {
    i64 whole;
    PyObject* const p = item.ptr();
    const bool text = keys && PyUnicode_CheckExact(p) && PyUnicode_IS_COMPACT_ASCII(p) &&
                      size_t(PyUnicode_GET_LENGTH(p)) < kMostBytes;
    if (!text && !PyFloat_CheckExact(p) && !int_within(p, -most, most, whole)) return false;
  }
  for (const nb::handle item : items) note(inbox, item.ptr(), nullptr);
  settle_if_full(inbox);
  return true;
}

// Notes an item and sets `owner.name`, with no chance for an interrupt in between; or does neither.
bool note_and_set(nb::handle object, nb::handle item, nb::handle owner, nb::handle name,
                  nb::handle value) {
  Inbox& inbox = as_inbox(object);
  if (!note(inbox, item.ptr(), nullptr)) return false;
  nb::setattr(owner, name, value);
  settle_if_full(inbox);
  return true;
}

size_t inbox_size(nb::handle object) { return as_inbox(object).notes.count; }

nb::object drain_inbox(nb::handle object) {
  Inbox& inbox = as_inbox(object);
  if (inbox.notes.count == 0) return nb::none();
  Notes notes = std::exchange(inbox.notes, {});
  // A full inbox is likely to fill again; one drained by a query gives its memory back.
  if (notes.count >= kMostNotes)
    inbox.notes.keys.reserve(notes.keys.size(), notes.keys.text_bytes() * 9 / 8);
  nb::object weights = nb::none();
  if (!notes.weights.empty()) {
    notes.weights.resize(notes.count, 1);
    weights = nb::cast(to_array(std::move(notes.weights)));
  }
  if (!notes.numbers.empty()) return nb::make_tuple(to_array(std::move(notes.numbers)), weights);
  const bool may_miss = notes.may_miss;
  return nb::make_tuple(Keys::owning(std::move(notes.keys), may_miss), weights);
}

const Kernels kernels([](nb::module_& m) {
  inbox_type = reinterpret_cast<PyTypeObject*>(PyType_FromSpec(&spec));
  if (!inbox_type) throw nb::python_error();
  m.attr("Inbox") = nb::handle(reinterpret_cast<PyObject*>(inbox_type));
  m.def("open_inbox", open_inbox);
  m.def("fill_inbox", fill_inbox);
  m.def("note_and_set", note_and_set);
  m.def("inbox_size", inbox_size);
  m.def("drain_inbox", drain_inbox);
});

}  // namespace
}  // namespace onepass
