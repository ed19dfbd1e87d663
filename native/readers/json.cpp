// The JSON scanner, as Python calls it. The work is in headers, which the fuzzer also builds.
#include <nanobind/stl/vector.h>

#include "../bind.hpp"
#include "json_records.hpp"

namespace onepass::json {
namespace {

nb::tuple scan_json(In<u8> data, std::vector<nb::bytes> paths, size_t most_found, u8 newline,
                    std::vector<nb::bytes> within, int place, bool last, bool loose,
                    bool skip_bad) {
  require(paths.empty() || !most_found, "either give paths or have them found");
  View text = text::view(data.data(), 0, data.size());
  std::string copy;
  if (!newline || !text.ends_with(char(newline))) text = copy = text;  // for its zero byte
  Scanner scanner{{text, char(newline), most_found}};
  scanner.loose = loose, scanner.skip_bad = skip_bad, scanner.resume(place);
  require(place >= 0 && (scanner.state == Scanner::kOutside) == !scanner.depth, "no such place");
  for (const auto& path : paths) scanner.fields.push_back({{path.c_str(), path.size()}});
  for (const auto& name : within) scanner.within.emplace_back(name.c_str(), name.size());
  const char* cause = nullptr;
  try {
    Released release;
    newline ? scanner.lines() : scanner.documents(last);
  } catch (const Fault& fault) {
    cause = fault.cause;
  }
  nb::list fields;
  for (Field& field : scanner.fields) {
    fields.append(nb::make_tuple(nb::bytes(field.path.data(), field.path.size()),
                                 to_array(std::move(field.rows)), to_array(std::move(field.types)),
                                 nb::bytes(field.text.data(), field.text.size()),
                                 to_array(std::move(field.borders))));
  }
  return nb::make_tuple(fields, to_array(std::move(scanner.starts)),
                        to_array(std::move(scanner.ends)), scanner.done, scanner.place(),
                        scanner.met, cause ? nb::object(nb::str(cause)) : nb::none(),
                        scanner.at - text.data(), scanner.noise, scanner.damaged);
}

const Kernels kernels([](nb::module_& m) { m.def("scan_json", scan_json); });

}  // namespace
}  // namespace onepass::json
