// Growing arrays of words, of which there may be millions.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#if defined(__GLIBC__)
#include <malloc.h>
#endif

#include "../cpu.hpp"

namespace onepass {

struct Queue {
  u64* words = nullptr;
  u32 used = 0, room = 0;
};

// Owns some queues. The short ones are cut from slabs, which is several times quicker than `malloc`
// and wastes less.
class Store {
 public:
  Store() = default;
  Store(const Store& other) : queues_(other.size()) {
    for (size_t i = 0; i < size(); ++i) {
      reserve(queues_[i], other[i].used);
      std::copy_n(other[i].words, queues_[i].used = other[i].used, queues_[i].words);
    }
  }
  ~Store() {
    for (const Queue& queue : queues_) queue.room > kLongest ? std::free(queue.words) : void();
#if defined(__GLIBC__)
    // It would keep the slabs for the thread that made them, which has mostly ended.
    if (slabbed_ > 1 << 21) slabs_.clear(), malloc_trim(0);
#endif
  }

  size_t size() const { return queues_.size(); }
  Queue& operator[](size_t i) { return queues_[i]; }
  const Queue& operator[](size_t i) const { return queues_[i]; }
  std::vector<Queue>& all() { return queues_; }

  size_t nbytes() const {
    size_t words = slabbed_;
    for (const Queue& queue : queues_) words += queue.room > kLongest ? queue.room : 0;
    return 8 * words + sizeof(Queue) * size();
  }

  // Gives a queue room for at least this many words.
  void reserve(Queue& queue, size_t words) {
    if (words <= queue.room) return;
    if (words > UINT32_MAX) throw std::bad_alloc();
    const size_t room = words > kLongest ? words : *std::ranges::lower_bound(kShort, words);
    const bool stays = queue.room > kLongest;
    u64* const moved =
        room <= kLongest ? cut(room) : (u64*)std::realloc(stays ? queue.words : nullptr, 8 * room);
    if (!moved) throw std::bad_alloc();
    const u32 used = queue.used;
    if (!stays) std::copy_n(queue.words, used, moved), release(queue);
    queue = {moved, used, u32(room)};
  }

  // Leaves a queue with no words and no memory.
  void release(Queue& queue) {
    if (queue.room > kLongest) std::free(queue.words);
    if (queue.room && queue.room <= kLongest) spare(queue.room).push_back(queue.words);
    queue = {};
  }

 private:
  static constexpr size_t kShort[] = {4, 8, 24, 64}, kLongest = 64;

  std::vector<u64*>& spare(size_t room) {
    return spare_[std::ranges::lower_bound(kShort, room) - kShort];
  }

  u64* cut(size_t room) {
    if (auto& blocks = spare(room); !blocks.empty()) {
      u64* const block = blocks.back();
      return blocks.pop_back(), block;
    }
    if (left_ < room) {
      slabbed_ += left_ = std::clamp<size_t>(slabbed_ / 4, kLongest, 1 << 17);
      next_ = slabs_.emplace_back(new u64[left_]).get();
    }
    return left_ -= room, std::exchange(next_, next_ + room);
  }

  std::vector<Queue> queues_;
  std::vector<std::unique_ptr<u64[]>> slabs_;
  std::vector<u64*> spare_[std::size(kShort)];
  u64* next_ = nullptr;
  size_t left_ = 0, slabbed_ = 0;  // words
};

}  // namespace onepass
