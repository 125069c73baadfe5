#include "sinks/history.hpp"

#include "sinks/read_client.hpp"

namespace gaugeway::sinks {

std::optional<double> Point::number(size_t field) const {
  const double* value = std::get_if<double>(&values.at(field));
  return value == nullptr ? std::nullopt : std::optional(*value);
}

std::optional<std::string> Point::text(size_t field) const {
  const std::string* value = std::get_if<std::string>(&values.at(field));
  return value == nullptr ? std::nullopt : std::optional(*value);
}

Result<std::unique_ptr<History>> History::open(const InfluxSettings& settings) {
  auto client = std::make_unique<ReadClient>(settings);
  if (const Status status = client->ping(); !status) return status.error();
  if (client->handshake().server() == kVictoriaMetrics) return victoria_history(std::move(client));
  return influxql_history(std::move(client));
}

Result<std::optional<Point>> History::newest(const Series& series) {
  std::optional<Point> last;
  const Status status = read(series, {}, [&last](const Point& point) {
    last = point;
    return Status{};
  });
  if (!status) return status.error();
  return last;
}

}  // namespace gaugeway::sinks
