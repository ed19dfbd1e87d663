// Putting keys and rows in order.
#include "order.hpp"

#include <nanobind/stl/pair.h>

#include "../sketches/radix_sort.hpp"
#include "keys.hpp"

namespace onepass {
namespace {

using Text = std::string_view;

enum Sort : char { kEnd, kMissing, kNumber, kText, kTuple, kTime, kUuid };

Text bytes_of(const Key& key) { return {reinterpret_cast<const char*>(key.data()), key.size}; }

void append_word(i64 word, std::string& out) {
  const u64 high_first = __builtin_bswap64(word ^ INT64_MIN);
  out.append(reinterpret_cast<const char*>(&high_first), 8);
}

// The nearest float, and then what must be added to that.
void append_number(double nearest, i64 remainder, std::string& out) {
  const i64 bits = std::bit_cast<i64>(nearest + 0.0);
  out += kNumber, append_word(bits ^ (bits >> 63 & INT64_MAX), out);
  if (std::abs(nearest) >= 0x1p53) append_word(remainder, out);
}

void append_text(Text text, std::string& out) {
  for (size_t zero; (zero = text.find('\0')) != text.npos; text.remove_prefix(zero + 1))
    out.append(text.substr(0, zero + 1)) += '\xff';
  out.append(text).append(2, kEnd);
}

double parsed(Text digits) { return std::strtod(std::string(digits).c_str(), nullptr); }

bool is_integer(Text text) {
  text.remove_prefix(text.starts_with('-'));
  return !text.empty() && text.find_first_not_of("0123456789") == text.npos;
}

// An integer of over 64 bits, or one that starts with a zero.
void append_digits(Text text, std::string& out) {
  const double nearest = parsed(text);
  const bool negative = text[0] == '-';
  i64 value;
  const bool fits =
      std::from_chars(text.data(), text.data() + text.size(), value).ec == std::errc();
  append_number(nearest, fits ? i64(value - __int128(nearest)) : 0, out);
  out += '\x7f', append_word(negative ? -i64(text.size()) : text.size(), out);
  for (const char digit : text) out += negative ? ~digit : digit;
}

void append_order(const Key& key, const u8* typed, bool natural, std::string& out) {
  const bool spelt = key.form == Form::bytes || (key.form == Form::str && !natural);
  const i64 word = key.word;
  switch (key.kind) {
    case Kind::null: return out.push_back(kMissing);
    case Kind::integer:
    case Kind::large: {
      const __int128 value = key.kind == Kind::large ? __int128(key.word) : word;
      const double nearest = key.kind == Kind::large ? double(key.word) : double(word);
      if (!spelt)
        return append_number(nearest, std::abs(nearest) < 0x1p53 ? 0 : value - __int128(nearest),
                             out);
      out += kText;
      return append_text(value < 0 ? std::to_string(word) : std::to_string(key.word), out);
    }
    case Kind::real: return append_number(std::bit_cast<double>(word), 0, out);
    case Kind::ratio: {  // as its nearest float
      const Text text = bytes_of(key),
                 over = text.substr(std::min(text.find('/') + 1, text.size()));
      append_number(parsed(text) / parsed(over), 0, out);
      return out += '\x7f', append_text(text, out);
    }
    case Kind::text: {
      const Text text = bytes_of(key);
      if (!spelt && (key.form != Form::str || key.size < 40) && is_integer(text))
        return append_digits(text, out);
      return out += kText, append_text(text, out);
    }
    case Kind::uuid: return void((out += kUuid).append(bytes_of(key)));
    case Kind::tuple:
      out += kTuple;
      for_each_member(typed, key.size, [&](const u8* data, size_t size) {
        append_order(KeyList::decode(data, size), data + 1, natural, out);
      });
      return out.push_back(kEnd);
    case Kind::naive_ns:
    case Kind::aware_ns:
    case Kind::duration_ns: {  // among their coarser kind
      const i64 micros = word / 1000 - (word % 1000 < 0);
      (out += kTime) += char(key.kind) - 1, append_word(micros, out);
      return append_word(key.word - 1000 * u64(micros), out);
    }
    default: (out += kTime) += char(key.kind); return append_word(word, out), append_word(0, out);
  }
}

// Sorts rows by the bytes that `spell(key, out)` appends for their keys, eight at a time.
class Sorter {
 public:
  template <class Spell>
  Sorter(const Keys& keys, Spell spell) : heads_(2 * keys.size) {
    keys.for_each([&](size_t i, const Key& key) {
      spell(key, bytes_), ends_.push_back(bytes_.size()), heads_[i].row = i;
    });
    sort(heads_.data(), heads_.data() + keys.size, 0);
  }

  std::vector<i64> order() const {
    std::vector<i64> rows(ends_.size() - 1);
    for (size_t i = 0; i < rows.size(); ++i) rows[i] = heads_[i].row;
    return rows;
  }

 private:
  struct Head {
    i64 word;
    size_t row;
  };

  Text text(size_t row) const {
    return Text(bytes_).substr(ends_[row], ends_[row + 1] - ends_[row]);
  }

  // These agree in their first `depth` bytes.
  void sort(Head* begin, Head* end, size_t depth) {
    if (end - begin < 8 || depth > 128) {
      return std::sort(begin, end, [&](const Head& a, const Head& b) {
        return std::pair(text(a.row), a.row) < std::pair(text(b.row), b.row);
      });
    }
    for (Head* head = begin; head < end; ++head) {
      u64 word = 0;
      if (const Text own = text(head->row); depth < own.size()) own.copy((char*)&word, 8, depth);
      head->word = __builtin_bswap64(word) ^ INT64_MIN;
    }
    radix_sort(
        begin, end, heads_.data() + heads_.size() / 2, [](const Head& head) { return head.word; },
        [](Head*, Head*) { return true; });
    for (Head* next = begin; begin < end; begin = next) {
      while (next < end && next->word == begin->word) ++next;
      if (next - begin > 1) sort(begin, next, depth + 8);
    }
  }

  std::string bytes_;
  std::vector<size_t> ends_{0};
  std::vector<Head> heads_;  // and as many to spare
};

template <class Spell>
Out<i64> ordered_by(const Keys& keys, Spell spell) {
  auto order = (Released(), Sorter(keys, spell).order());
  return to_array(std::move(order));
}

// The rows in order of kind, and then of signed word or of bytes.
Out<i64> key_order(const Keys& keys) {
  return ordered_by(keys, [](const Key& key, std::string& out) {
    out += char(key.kind);
    key.has_bytes() ? void(out += bytes_of(key)) : append_word(key.word, out);
  });
}

Out<i64> shown_order(const Keys& keys, bool natural) {
  return ordered_by(
      keys, [=](const Key& key, std::string& out) { onepass::append_order(key, natural, out); });
}

// A counting sort. Returns the rows in order of group, and where each group's run of them starts.
std::pair<Out<i64>, Out<i64>> partition(In<i32> groups, size_t count) {
  require(count < u64(1) << 32, "too many groups");
  std::vector<i64> starts(count + 2);
  auto order = new_array<i64>(groups.size());
  {
    Released release;
    const i32* group = groups.data();
    for (size_t i = 0; i < groups.size(); ++i) {
      require(u64(group[i]) < count, "not a group");
      ++starts[group[i] + 2];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (size_t i = 0; i < groups.size(); ++i) order.data()[starts[group[i] + 1]++] = i;
  }
  starts.pop_back();
  return {order, to_array(std::move(starts))};
}

const Kernels kernels([](nb::module_& m) {
  m.def("partition", partition);
  m.def("key_order", key_order);
  m.def("shown_order", shown_order, "keys"_a, "natural"_a);
});

}  // namespace

void append_order(const Key& key, bool natural, std::string& out) {
  append_order(key, key.kind == Kind::tuple ? key.data() + key.size : nullptr, natural, out);
}

}  // namespace onepass
