// One source, three CPU variants. `tuned([&]() INLINE { ... })` compiles its body once for each
// variant and runs the one that was chosen at load. All variants must give the same bytes.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

// For a `tuned` body and all that it calls: code left out of line would stay baseline code.
#define INLINE __attribute__((always_inline))

#if defined(__x86_64__)
#define AVX2 __attribute__((target("avx2,bmi,bmi2,lzcnt,popcnt,pclmul")))
#define AVX512                                                                       \
  __attribute__((                                                                    \
      target("avx2,bmi,bmi2,lzcnt,popcnt,pclmul,avx512f,avx512dq,avx512cd,avx512bw," \
             "avx512vl")))
#endif

namespace onepass {

static_assert(std::endian::native == std::endian::little, "keys are hashed as little-endian");

using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i32 = std::int32_t;
using i64 = std::int64_t;
using u128 = unsigned __int128;
using std::size_t;

// Kernels work on this many items at a time, so that their scratch arrays stay in the L1 cache.
constexpr size_t kBlock = 1024;

template <class T>
INLINE inline T load(const void* address) {
  T value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

enum class Cpu { baseline, avx2, avx512 };

// Set once, when the module loads.
inline Cpu cpu = Cpu::baseline;

Cpu best_cpu();

#if defined(__x86_64__)
template <class Body>
AVX2 auto run_avx2(Body body) {
  return body();
}

template <class Body>
AVX512 auto run_avx512(Body body) {
  return body();
}
#endif

template <class Body>
auto tuned(Body body) {
#if defined(__x86_64__)
  if (cpu == Cpu::avx512) return run_avx512(body);
  if (cpu == Cpu::avx2) return run_avx2(body);
#endif
  return body();
}

}  // namespace onepass
