// A key as text. An integer is its digits; Python has already spelt the rarer kinds.
#pragma once

#include <string_view>

#include "../keys/keys.hpp"

namespace onepass {

using TextView = std::string_view;

// The text of a key, which lasts until the next call. A missing key is empty, and a tuple is its
// members with a blank between them.
class Speller {
 public:
  INLINE TextView operator()(const Key& key) {
    if (key.kind == Kind::text) return {reinterpret_cast<const char*>(key.data()), key.size};
    scratch_.clear();
    append(key);
    return scratch_;
  }

 private:
  void append(const Key& key) {
    char digits[20];
    if (key.kind == Kind::text) {
      scratch_.append(reinterpret_cast<const char*>(key.data()), key.size);
    } else if (key.kind == Kind::integer) {
      scratch_.append(digits, std::to_chars(digits, digits + 20, i64(key.word)).ptr);
    } else if (key.kind == Kind::large) {
      scratch_.append(digits, std::to_chars(digits, digits + 20, key.word).ptr);
    } else if (key.kind == Kind::tuple) {
      for_each_member(key.data(), key.size, [&](const u8* member, size_t size) {
        if (member != key.data() + 4) scratch_ += ' ';
        append(KeyList::decode(member, size));
      });
    }
  }

  std::string scratch_;
};

// Calls `visit(i, text)` for every key.
template <class Visit>
void for_each_text(const Keys& keys, Visit visit) {
  Speller spell;
  keys.for_each([&](size_t i, const Key& key) { visit(i, spell(key)); });
}

// An array of `value(text)` for every key. Needs the GIL, and releases it.
template <class T, class Value>
Out<T> map_texts(const Keys& keys, Value value) {
  auto out = new_array<T>(keys.size);
  Released release;
  for_each_text(keys, [&, to = out.data()](size_t i, TextView text) { to[i] = value(text); });
  return out;
}

}  // namespace onepass
