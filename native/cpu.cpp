// Asks the processor what it has. `__builtin_cpu_supports` would need a library that clang-cl
// lacks.
#include "cpu.hpp"

#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace onepass {

Cpu best_cpu() {
#if defined(__x86_64__)
  struct Leaf {
    unsigned a = 0, b = 0, c = 0, d = 0;
    explicit Leaf(unsigned number) { __get_cpuid_count(number, 0, &a, &b, &c, &d); }
  };
  const auto has = [](unsigned found, unsigned wanted) { return (found & wanted) == wanted; };
  const Leaf basic(1), more(7), extended(0x80000001);
  if (!has(basic.c, bit_OSXSAVE | bit_AVX | bit_POPCNT | bit_PCLMUL)) return Cpu::baseline;

  // The system must also save the wide registers.
  constexpr unsigned kYmm = 0x06, kZmm = 0xE6, kLzcnt = 1 << 5;
  unsigned saved, ignored;
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(ignored) : "c"(0));
  if (!has(saved, kYmm) || !has(more.b, bit_AVX2 | bit_BMI | bit_BMI2) || !has(extended.c, kLzcnt))
    return Cpu::baseline;
  const unsigned wide = bit_AVX512F | bit_AVX512DQ | bit_AVX512CD | bit_AVX512BW | bit_AVX512VL;
  return has(saved, kZmm) && has(more.b, wide) ? Cpu::avx512 : Cpu::avx2;
#else
  return Cpu::baseline;
#endif
}

}  // namespace onepass
