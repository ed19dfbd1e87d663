// The order in which keys are shown.
#pragma once

#include <string>

#include "key_list.hpp"

namespace onepass {

// Appends bytes that sort as `sort_order` does, in src/onepass/core/keys.py. If the order is
// `natural`, text of digits stands among the numbers.
void append_order(const Key& key, bool natural, std::string& out);

}  // namespace onepass
