// The sketches of all the groups of a Grouped, for the kinds whose state is a native class.
#pragma once

#include "../sketches/payload.hpp"
#include "queues.hpp"

namespace onepass {

// A group has a state once it has been due, and until then only its queue. `Sort` gives:
//
//   State, with `merge`, `write` and `nbytes`
//   kKeyed                           whether its items are keys
//   State blank(u64 part)            an empty one
//   void feed(State&, const Run&)
template <class Sort>
class Members : public Queues {
 public:
  using State = typename Sort::State;

  Sort sort;

  Members() : Queues(Sort::kKeyed) {}
  Members(const Members& other) : Queues(other), sort(other.sort) {
    for (const auto& state : other.states_)
      states_.emplace_back(state ? new State(*state) : nullptr);
  }

  void grow(std::span<const u64> parts) override { Queues::grow(parts), states_.resize(groups()); }

  void renumber(std::span<const i64> order) override {
    Queues::renumber(order), permute(states_, order);
  }

  size_t nbytes() const override {
    size_t bytes = Queues::nbytes() + 8 * groups();
    for (const auto& state : states_) bytes += state ? state->nbytes() : 0;
    return bytes;
  }

  bool has_state(size_t group) const { return bool(states_[group]); }

  // The group's state, which then has all its rows.
  State& member(size_t group) {
    const bool had = has_state(group);
    if (!had) put(group, sort.blank(part(group)));
    clear(group, feed(*states_[group], group), had);
    return *states_[group];
  }

  void put(size_t group, State state) {
    states_[group] = std::make_unique<State>(std::move(state));
  }

  // Calls `use(state)` with all the group's rows in that, but gives no state to a small group.
  template <class Use>
  auto with_state(size_t group, Use use) {
    if (has_state(group)) return use(member(group));
    State passing = sort.blank(part(group));
    feed(passing, group);
    return use(passing);
  }

  void write(size_t group, Writer& out) {
    with_state(group, [&](State& state) { state.write(out); });
  }

  template <class Use>
  void for_each_state(Use use) {
    for (auto& state : states_) state ? use(*state) : void();
  }

  // Leaves the group with a state or with rows, and not both.
  virtual void settle(size_t group) {
    if (has_state(group) || rows(group) >= patience) member(group);
  }

  // `numbers` has the number here of each of `other`'s groups.
  void merge(Members& other, std::span<const i64> numbers) {
    require(&other != this && numbers.size() == other.groups(), "these members do not fit");
    other.for_groups(numbers.size(), [&](size_t theirs) {
      other.settle(theirs);
      if (other.has_state(theirs)) member(numbers[theirs]).merge(*other.states_[theirs]);
    });
    append(other, numbers);
  }

  // After `sort` has changed, makes every state as small as a new one.
  void shrink() {
    State blank = sort.blank(0);
    for_each_state([&](State& state) { state.merge(blank); });
  }

 protected:
  void relieve(size_t group) override {
    if (is_due(group)) member(group);
  }

 private:
  size_t feed(State& state, size_t group) {
    const Run& waiting = read(group);
    if (waiting.size) sort.feed(state, waiting);
    return waiting.size;
  }

  std::vector<std::unique_ptr<State>> states_;
};

// Binds what all sorts share. `Self` is `Members`, or derives from it.
template <class Self>
nb::class_<Self, Queues> bind_members(nb::module_& m, const char* name) {
  return nb::class_<Self, Queues>(m, name)
      .def(nb::init<>())
      .def("__deepcopy__", [](const Self& self, nb::handle) { return new Self(self); })
      .def("shrink", [](Self& self) { self.shrink(); })
      .def("settle",
           [](Self& self) {
             auto held = new_array<bool>(self.groups());
             Released release;
             for (size_t group = 0; group < self.groups(); ++group)
               self.settle(group), held(group) = self.has_state(group);
             return held;
           })
      .def("merge",
           [](Self& self, Self& other, In<i64> numbers) {
             Released release;
             self.merge(other, checked_groups(numbers, self.groups()));
           })
      .def("payloads", [](Self& self, In<i64> groups, nb::bytes head) {
        Writer all, one;
        for (const i64 group : checked_groups(groups, self.groups())) {
          one.data.assign(head.c_str(), head.c_str() + head.size());
          self.write(group, one), all.blob(one.data);
        }
        return nb::bytes(all.data.data(), all.data.size());
      });
}

// The same, for a state that Python knows.
template <class Self>
nb::class_<Self, Queues> bind_members_and_states(nb::module_& m, const char* name) {
  using State = typename Self::State;
  return bind_members<Self>(m, name)
      .def("get",
           [](Self& self, size_t group) {
             return self.with_state(self.checked(group), [](State& state) { return state; });
           })
      .def("put", [](Self& self, size_t group, State state) {
        self.put(self.checked(group), std::move(state));
      });
}

}  // namespace onepass
