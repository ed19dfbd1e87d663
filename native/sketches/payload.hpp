// Builds a payload, as `Writer` does in src/onepass/core/payload.py. It is for the sketches of
// which Grouped writes a great many in one loop.
#pragma once

#include <span>

#include "../keys/keys.hpp"

namespace onepass {

struct Writer {
  std::vector<u8> data;

  void uint(u128 value) {
    for (; value >= 128; value >>= 7) data.push_back(value | 128);
    data.push_back(value);
  }

  void sint(__int128 value) { uint(u128(value) << 1 ^ u128(value >> 127)); }

  void real(double value) { array(std::span(&value, 1)); }

  void blob(std::span<const u8> bytes) { uint(bytes.size()), array(bytes); }

  template <class Values>
  void array(const Values& values) {
    const auto* bytes = reinterpret_cast<const u8*>(values.data());
    data.insert(data.end(), bytes, bytes + values.size() * sizeof *values.data());
  }

  void integers(std::span<const i64> values) {
    u64 reach = 0;
    for (const i64 value : values) reach |= value ^ value >> 63;
    const size_t width = std::bit_ceil(std::bit_width(reach) / 8 + size_t(1));
    uint(width);
    const size_t start = data.size();
    data.resize(start + width * values.size() + 8);  // each is written as a whole word
    for (size_t i = 0; i < values.size(); ++i) std::memcpy(&data[start + width * i], &values[i], 8);
    data.resize(data.size() - 8);
  }

  // An `array` if they are fractional, and otherwise `integers`.
  void counts(std::span<const i64> values) { integers(values); }
  void counts(std::span<const double> values) { array(values); }

  void keys(const Keys& column) {
    std::vector<u8> encoded;
    std::vector<i64> sizes(column.size);
    column.for_each([&](size_t i, const Key& key) {
      const size_t start = encoded.size();
      encode(key, true, encoded);
      sizes[i] = encoded.size() - start;
    });
    uint(column.size), integers(sizes), array(encoded);
  }
};

// What a state's `write(Writer&)` gives, for Python.
template <class State>
nb::bytes payload_of(State& state) {
  Writer out;
  state.write(out);
  return nb::bytes(out.data.data(), out.data.size());
}

}  // namespace onepass
