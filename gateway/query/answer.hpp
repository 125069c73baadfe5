#pragma once

// What the reports share: the shape of their JSON, and how they show a value to people.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/findings.hpp"
#include "query/reports.hpp"

namespace gaugeway::query {

/// One device's JSON object: its name, `entries`, and a list if `list_name` is not empty.
struct Answer {
  Device device;
  analysis::Entries entries;
  std::string_view list_name;
  std::vector<analysis::Entries> list;
};

/// Makes one line of JSON. If the request names a device, exactly that one is added.
class JsonAnswers {
 public:
  explicit JsonAnswers(const Request& request);

  void add(const Answer& answer);
  std::string finish();

 private:
  bool is_list_;
  std::string text_;
};

inline constexpr const char* kNoDevices =
    "No devices yet. `gaugeway run` collects from those in range, `gaugeway import` reads a log,\n"
    "and `gaugeway demo` simulates some.\n";

analysis::Entry time_entry(std::string_view name, std::optional<int64_t> wall_ms);

/// The name, marked if the device is simulated.
std::string label(const Device& device);
/// Such as "12.5%", or "-" if unknown.
std::string show(std::optional<double> value, int decimals, std::string_view unit = "");
/// To the second, in UTC.
std::string show_time(int64_t wall_ms);
std::string show_date(int64_t wall_ms);
/// Rounded: "1 cycle", "40 cycles".
std::string counted(double count, std::string_view noun);
/// "not_enough_data" as "not enough data".
std::string words(std::string_view name);

}  // namespace gaugeway::query
