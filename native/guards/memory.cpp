// A setting of the whole process, and so only for the command line.
#include "../bind.hpp"

#if defined(__GLIBC__)
#include <malloc.h>
#endif

namespace onepass {
namespace {

// By default glibc hands a batch's arrays back to the system, and the next batch must fault them
// in again. That can be a third of a command's time.
void keep_freed_memory() {
#if defined(__GLIBC__)
  mallopt(M_MMAP_THRESHOLD, 8 << 20), mallopt(M_TRIM_THRESHOLD, 32 << 20);
#endif
}

const Kernels kernels([](nb::module_& m) { m.def("keep_freed_memory", keep_freed_memory); });

}  // namespace
}  // namespace onepass
