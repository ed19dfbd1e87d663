// What keeps a sketch whole: a hold on interrupts (interrupts.cpp), and its lock (lock.cpp).
//
// They are native because Python code can be interrupted between any two steps, such as between
// taking a lock and entering the `try` that gives it back.
#pragma once

#include "../bind.hpp"

namespace onepass {

// While this lives, the thread's outermost hold on interrupts is lifted. Nested holds stay.
class Lift {
 public:
  // With `watch`, an interrupt that the code in between swallows is raised at the next chance.
  explicit Lift(bool watch);
  ~Lift();
  // Whether an interrupt had been waiting. It is then the current Python error.
  bool interrupted() const { return interrupted_; }

 private:
  bool lifted_, was_watching_, interrupted_ = false;
};

// Has `function` called in the child after each fork, on a system that forks.
inline void in_forked_child(void (*function)()) {
  const nb::object hook = nb::getattr(nb::module_::import_("os"), "register_at_fork", nb::none());
  if (!hook.is_none()) hook("after_in_child"_a = nb::cpp_function(function));
}

// Any function of the C API as a method's pointer.
template <class Function>
PyCFunction as_method(Function function) {
  return reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(function));
}

}  // namespace onepass
