// The rows that wait in each group of a Grouped. src/onepass/contract/bank.py has the whole design.
#pragma once

#include <array>
#include <span>
#include <utility>

#include "../keys/keys.hpp"
#include "store.hpp"

namespace onepass {

// Some rows as columns, in the way that a sketch takes them.
struct Run {
  size_t size = 0;
  Keys keys;                     // if the items are keys
  const u64* words = nullptr;    // and otherwise
  const i64* tags = nullptr;     // of those words, unless all are 0; see tagged.hpp
  const i64* whole = nullptr;    // the weights, unless all are 1
  const double* real = nullptr;  // or these, if any has a fraction

  bool plain() const { return !tags && !whole && !real; }
};

// A queue of rows for each group. A row is just its item's word, until some row has a tag or a
// weight. From then on each is *wide*: a note, a weight and the word. A key always has a note, and
// may have bytes in place of a word.
class Queues {
 public:
  size_t patience = 1;  // the rows at which a group is given a sketch
  size_t run = 1;       // the rows that wait for it at a time

  explicit Queues(bool keyed) : keyed_(keyed) {}
  Queues(const Queues&) = default;
  virtual ~Queues() = default;

  bool keyed() const { return keyed_; }
  size_t groups() const { return queues_.size(); }
  size_t checked(size_t group) const { return require(group < groups(), "not a group"), group; }
  size_t rows(size_t group) const;
  virtual size_t nbytes() const;

  // Calls `visit(group)` for the first `count` groups, and fetches their queues ahead of it.
  template <class Visit>
  void for_groups(size_t count, Visit visit) {
    require(count <= groups(), "there are not so many groups");
    for (size_t group = 0; group < count; ++group) {
      const Queue& soon = queues_[std::min(group + 4, count - 1)];
      for (size_t at = 0; at < std::min<size_t>(soon.used, 128); at += 8)
        __builtin_prefetch(soon.words + at);
      visit(group);
    }
  }

  // Adds a group for each of `parts`, which seed the coins of their sketches.
  virtual void grow(std::span<const u64> parts);
  u64 part(size_t group) const { return facts_[group].part; }

  // All the rows that a group has had, waiting or not.
  i64 rows_ever(size_t group) const { return facts_[group].gone + rows(group); }
  void set_rows_ever(size_t group, i64 ever) { facts_[group].gone = ever - rows(group); }

  // Appends each row to its group's queue. No weight is 0.
  void push(const i64* groups, const Run& rows);

  // Appends the rows of each of `other`'s groups to the group of that number here.
  void append(const Queues& other, std::span<const i64> numbers);

  // Group `order[i]` becomes group i.
  virtual void renumber(std::span<const i64> order);

  // The rows of these groups, end to end. They last until the next call of any method.
  const Run& read(std::span<const i64> groups);
  const Run& read(size_t group) { return read(std::array{i64(group)}); }
  void forget_reading() { scratch_ = Scratch(); }

  // Empties a queue of its `rows`. It keeps its memory if it will need about as much `again`.
  void clear(size_t group, size_t rows, bool again);

  // The groups that have come to a full `run` since the last call, some perhaps twice.
  std::vector<i64> take_due() { return std::exchange(due_, {}); }

 protected:
  // Called when a queue that is not short is full. It then grows, unless this frees half of it.
  virtual void relieve(size_t group);

  // Whether a queue is worth a visit to its sketch. Among few groups, it may be longer than `run`.
  bool is_due(size_t group) const {
    const size_t used = queues_[group].used;
    return used >= std::min<size_t>(kSpare / groups(), 16 * run) && rows(group) >= run;
  }

  // For rows that are plain words.
  std::span<u64> words(size_t group) { return {queues_[group].words, queues_[group].used}; }

  void shorten(size_t group, size_t rows) {
    facts_[group].gone += std::exchange(queues_[group].used, rows) - rows;
  }

  template <class T>
  static void permute(std::vector<T>& values, std::span<const i64> order) {
    std::vector<T> moved;
    moved.reserve(order.size());
    for (const i64 from : order) moved.push_back(std::move(values[from]));
    values = std::move(moved);
  }

 private:
  static constexpr size_t kSpare = 1 << 16;  // words, for all the queues

  struct Row {
    u64 word;       // of a key with bytes, their address
    i64 tag;        // of a key, `Key::rest`
    u64 weight;     // the bits of an i64
    bool fraction;  // or if this is set, of a double
  };

  struct Facts {
    u64 part;
    i64 gone = 0;  // the rows that no longer wait
  };

  struct Scratch {
    Run run;
    KeyList keys;
    std::vector<i64> words, tags, whole;
    std::vector<double> real;

    Scratch() = default;
    Scratch(const Scratch&) {}
    Scratch& operator=(Scratch&&) = default;
  };

  template <class Visit>
  void for_each(const Queue& queue, bool wide, Visit visit) const;
  template <class Append>
  void deal(const i64* groups, size_t count, Append append);
  void append(size_t group, const Row& row);
  u64* extend(size_t group, size_t words);
  void make_room(size_t group, size_t words);
  void widen();

  bool keyed_, wide_ = false;
  Store queues_;
  std::vector<Facts> facts_;
  std::vector<i64> due_;
  Scratch scratch_;
};

// Some group numbers from Python, checked against their count.
inline std::span<const i64> checked_groups(const In<i64>& groups, size_t count) {
  const std::span numbers(groups.data(), groups.size());
  const bool beyond = tuned([=]() INLINE {
    u64 signs = 0;
    for (const i64 number : numbers) signs |= number | (count - 1 - number);
    return bool(signs >> 63);
  });
  require(!beyond, "not a group");
  return numbers;
}

}  // namespace onepass
