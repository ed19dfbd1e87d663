// A growing list of keys that owns their bytes, and the type-tagged encoding of a key.
#pragma once

#include <algorithm>
#include <charconv>
#include <memory>
#include <stdexcept>
#include <vector>

#include "key.hpp"

namespace onepass {

// Appends one tag byte (the kind, with the form in its high half if `typed`) and the payload.
inline void encode(const Key& key, bool typed, std::vector<u8>& out) {
  out.push_back(u8(key.kind) | (typed ? u8(key.form) << 4 : 0));
  if (key.has_bytes()) {
    const u8* data = key.data() + (typed ? key.held_bytes() - key.size : 0);
    out.insert(out.end(), data, data + key.size);
  } else if (key.kind != Kind::null) {
    const u8* word = reinterpret_cast<const u8*>(&key.word);
    out.insert(out.end(), word, word + 8);
  }
}

// Most keys are short, and a few moves that overlap beat a call to memcpy.
INLINE inline void copy_bytes(u8* to, const u8* from, size_t size) {
  if (size >= 8 && size <= 32) {
    const size_t last = size - 8, step = last < 8 ? last : 8;
    for (const size_t i : {size_t(0), step, last - step, last}) std::memcpy(to + i, from + i, 8);
  } else if (size >= 4 && size < 8) {
    for (const size_t i : {size_t(0), size - 4}) std::memcpy(to + i, from + i, 4);
  } else if (size >= 1 && size < 4) {
    for (const size_t i : {size_t(0), size / 2, size - 1}) to[i] = from[i];
  } else if (size) {
    std::memcpy(to, from, size);
  }
}

// Bytes that are not cleared, and of which a great many can grow without being copied.
class Arena {
 public:
  Arena() = default;
  Arena(const u8* bytes, size_t size) { resize(size), std::copy_n(bytes, size, data()); }

  size_t size() const { return bytes_ ? size_ : 0; }
  u8* data() const { return bytes_.get(); }

  void resize(size_t size) {
    void* const moved = std::realloc(data(), size + 1);
    if (!moved) throw std::bad_alloc();
    (void)bytes_.release(), bytes_.reset(static_cast<u8*>(moved)), size_ = size;
  }

 private:
  struct Free {
    void operator()(u8* bytes) const { std::free(bytes); }
  };

  std::unique_ptr<u8, Free> bytes_;
  size_t size_ = 0;
};

class KeyList {
 public:
  KeyList() = default;
  KeyList(const KeyList& other)
      : cells_(other.cells_), arena_(other.arena_.data(), other.used_), used_(other.used_) {}
  KeyList(KeyList&&) = default;
  KeyList& operator=(KeyList&&) = default;
  KeyList& operator=(const KeyList& other) { return *this = KeyList(other); }

  size_t size() const { return cells_.size(); }
  size_t text_bytes() const { return used_; }
  size_t nbytes() const { return cells_.capacity() * sizeof(Key) + used_; }

  void reserve(size_t keys, size_t bytes) {
    cells_.reserve(keys);
    if (bytes > arena_.size()) arena_.resize(bytes);
  }

  // Valid until the list next changes.
  INLINE Key operator[](size_t i) const {
    Key key = std::bit_cast<Key>(cells_[i]);
    if (key.has_bytes()) key.word += u64(arena_.data());
    return key;
  }

  INLINE void push(Key key) {
    if (key.has_bytes()) {
      const size_t size = key.held_bytes();
      if (used_ + size >= arena_.size()) [[unlikely]]
        arena_.resize(2 * (used_ + size) + 1);
      copy_bytes(arena_.data() + used_, key.data(), size);
      key.word = used_;
      used_ += size;
    }
    cells_.emplace_back(key.word, key.rest());
  }

  // Appends the tuple of `count` keys that lie `stride` apart.
  INLINE void push_tuple(const Key* members, size_t count, size_t stride) {
    const auto payload = [](const Key& key) INLINE -> size_t {
      return key.has_bytes() ? key.size : key.kind == Kind::null ? 0 : 8;
    };
    size_t size = 0;
    for (size_t i = 0; i < count; ++i) size += 5 + payload(members[i * stride]);
    if (used_ + 2 * size >= arena_.size()) [[unlikely]]
      arena_.resize(2 * (used_ + 2 * size) + 1);
    u8* to = arena_.data() + used_;
    for (const bool typed : {false, true}) {
      for (size_t i = 0; i < count; ++i) {  // its length, and then what `encode` writes
        const Key& key = members[i * stride];
        const u32 bytes = payload(key), length = bytes + 1;
        std::memcpy(to, &length, 4);
        to[4] = u8(key.kind) | (typed ? u8(key.form) << 4 : 0);
        const u8* from = key.has_bytes() ? key.data() + (typed ? key.held_bytes() - bytes : 0)
                                         : reinterpret_cast<const u8*>(&key.word);
        copy_bytes(to + 5, from, bytes), to += 5 + bytes;
      }
    }
    cells_.emplace_back(used_, Key{0, u32(size), Kind::tuple}.rest());
    used_ += 2 * size;
  }

  INLINE void push_real(double x) {
    if (Key key; real_key(x, key)) return push(key);
    char digits[320];
    const auto end = std::to_chars(digits, digits + 320, x, std::chars_format::fixed, 0).ptr;
    push({u64(digits), u32(end - digits), Kind::text, Form::real});
  }

  // Takes the output of `encode`, which may have come from a damaged file.
  void push_encoded(const u8* data, size_t size) {
    Key key = decode(data, size);
    if (key.kind != Kind::tuple) return push(key);
    std::vector<u8> twice(data + 1, data + size);
    twice.insert(twice.end(), data + 1, data + size);
    strip_forms(twice.data(), key.size, 0);
    key.word = u64(twice.data());
    push(key);
  }

  void clear() { cells_.clear(), used_ = 0; }

  // Forgets all but the first `size` keys. Their bytes stay until the next `retain`.
  void truncate(size_t size) { cells_.resize(size); }

  // Keeps the keys at these rising positions.
  void retain(const std::vector<u32>& kept) {
    used_ = 0;
    for (size_t i = 0; i < kept.size(); ++i) {
      const Key key = (*this)[kept[i]];
      cells_[i] = cells_[kept[i]];
      if (!key.has_bytes()) continue;
      std::memmove(arena_.data() + used_, key.data(), key.held_bytes());
      cells_[i].word = used_;
      used_ += key.held_bytes();
    }
    cells_.resize(kept.size());
  }

  // The inverse of `encode`, but that a tuple is held only once.
  static Key decode(const u8* data, size_t size) {
    check(size >= 1 && size <= ~u32(0));
    const Key key{u64(data + 1), u32(size - 1), Kind(data[0] & 15), Form(data[0] >> 4)};
    check(key.form <= Form::fraction);
    if (key.kind == Kind::text) return text_key(key.data(), key.size, key.form);
    if (key.has_bytes()) return key;
    check(key.size == (key.kind == Kind::null ? 0 : 8));
    return {key.size ? load<u64>(key.data()) : 0, 0, key.kind, key.form};
  }

 private:
  static void check(bool valid) {
    if (!valid) throw std::invalid_argument("a key's encoding is not valid");
  }

  // A tuple's payload is, for each member, a 32-bit length and the member's encoding.
  static void strip_forms(u8* members, size_t size, int depth) {
    check(depth < 32);
    while (size) {
      check(size >= 4 && load<u32>(members) <= size - 4);
      const size_t length = load<u32>(members);
      const Key member = decode(members + 4, length);
      members[4] &= 15;
      if (member.kind == Kind::tuple) strip_forms(members + 5, member.size, depth + 1);
      members += 4 + length, size -= 4 + length;
    }
  }

  struct Cell {
    u64 word, rest;  // in a key with bytes, `word` is an offset into the arena
    Cell() = default;
    Cell(u64 word, u64 rest) : word(word), rest(rest) {}
  };

  std::vector<Cell> cells_;
  Arena arena_;
  size_t used_ = 0;
};

// Calls `visit(data, size)` with the typed encoding of each member of a tuple, whose payload this
// is.
template <class Visit>
void for_each_member(const u8* payload, size_t size, Visit visit) {
  for (const u8* at = payload; at < payload + size; at += 4 + load<u32>(at))
    visit(at + 4, size_t(load<u32>(at)));
}

}  // namespace onepass
