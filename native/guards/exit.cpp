// Lets the process exit while daemon threads are in native code.
//
// At exit, Python before 3.14 ends a thread that asks for the GIL by unwinding its stack. In C++
// that soon meets a `noexcept` function, and so aborts the process. From the start of the exit on,
// such a thread sleeps for good instead, as it does in later versions.
#include <chrono>
#include <cstdlib>
#include <exception>
#include <thread>

#include "guards.hpp"

namespace onepass {
namespace {

std::thread::id exiting;
std::terminate_handler previous;

[[noreturn]] void sleep_or_abort() {
  const bool ended_by_python =
      !Py_IsInitialized() && !std::current_exception() && std::this_thread::get_id() != exiting;
  while (ended_by_python) std::this_thread::sleep_for(std::chrono::hours(1));
  if (previous) previous();
  std::abort();
}

const Kernels kernels([](nb::module_&) {
  nb::module_::import_("atexit").attr("register")(nb::cpp_function([] {
    exiting = std::this_thread::get_id();
    previous = std::set_terminate(sleep_or_abort);
  }));
});

}  // namespace
}  // namespace onepass
