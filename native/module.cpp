// The module `onepass._native`: chooses the CPU variant and gathers every file's kernels.
#include <algorithm>
#include <cstdlib>
#include <string>

#include "bind.hpp"

NB_MODULE(_native, m) {
  using namespace onepass;
  const std::string names[] = {"baseline", "avx2", "avx512"};

  cpu = best_cpu();
  if (const char* cap = std::getenv("ONEPASS_CPU"); cap && *cap) {
    const auto found = std::find(std::begin(names), std::end(names), cap);
    if (found == std::end(names)) {
      throw std::invalid_argument("ONEPASS_CPU is '" + std::string(cap) +
                                  "'; it must be baseline, avx2 or avx512");
    }
    cpu = std::min(cpu, Cpu(found - names));
  }
  m.attr("CPU") = names[int(cpu)].c_str();

  // Sketches may outlive the interpreter's shutdown, in a daemon thread for one.
  nb::set_leak_warnings(false);
  for (const auto binder : Kernels::all()) binder(m);
}
