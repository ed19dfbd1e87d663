// Slots of hash tables are chosen under this seed, so that nobody can pick keys that make a table
// quadratic. Nothing that is stored or returned depends on it.
#pragma once

#include <random>

#include "../cpu.hpp"

namespace onepass {

inline const u64 kSecretSeed = u64(std::random_device()()) << 32 | std::random_device()();

}  // namespace onepass
