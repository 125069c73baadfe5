#pragma once

// Reads back what gateways have written to InfluxDB or VictoriaMetrics.

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "base/result.hpp"
#include "sinks/influx_settings.hpp"

namespace gaugeway::sinks {

/// The server's word: a value can be absurd, and text unprintable.
struct Point {
  int64_t wall_ms = 0;
  /// One for each field asked for. A boolean is 0 or 1, as is text in VictoriaMetrics.
  std::vector<std::variant<std::monostate, double, std::string>> values;

  std::optional<double> number(size_t field) const;
  std::optional<std::string> text(size_t field) const;
};

/// Half open. By default, every time that a point can sensibly have: 1970 to 2200.
struct Period {
  int64_t from_ms = 0;
  int64_t until_ms = 7'258'118'400'000;
};

/// One device's points in one measurement. Only `device` may be untrusted text.
struct Series {
  std::string_view measurement;
  std::string_view device;
  std::vector<std::string_view> fields;
  std::string_view type;  ///< The `type` tag, where the measurement has one.
};

/// Every call blocks, and holds one bounded page at a time.
class History {
 public:
  static constexpr size_t kMostDevices = 10'000;
  /// It may read from the same History. An error stops the reading.
  using Visitor = std::function<Status(const Point&)>;

  /// Finds out which server it is. It writes nothing, and needs no right to.
  static Result<std::unique_ptr<History>> open(const InfluxSettings& settings);
  virtual ~History() = default;

  /// The `device` tags of a measurement, in any order and perhaps repeated.
  virtual Result<std::vector<std::string>> devices(std::string_view measurement) = 0;

  /// Visits at most one point for each millisecond, oldest first.
  virtual Status read(const Series& series, Period period, const Visitor& visit) = 0;

  virtual Result<std::optional<Point>> newest(const Series& series);
};

}  // namespace gaugeway::sinks
