// Counts for Python, which may turn out to have fractions.
#pragma once

#include "../bind.hpp"

namespace onepass {

// A column of counts: int64, or float64 if any of them is a float.
class Counts {
 public:
  void push(i64 count) { real_.empty() ? whole_.push_back(count) : real_.push_back(count); }

  void push(double count) {
    if (real_.empty()) real_.assign(whole_.begin(), whole_.end()), whole_ = {};
    real_.push_back(count);
  }

  nb::object array() && {
    return real_.empty() ? nb::cast(to_array(std::move(whole_)))
                         : nb::cast(to_array(std::move(real_)));
  }

 private:
  std::vector<i64> whole_;
  std::vector<double> real_;
};

}  // namespace onepass
