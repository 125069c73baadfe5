#pragma once

#include <charconv>

#include "faults/simulation/world.hpp"
#include "sinks/http.hpp"

namespace gaugeway::faults {

/// A line of battery_telemetry, as a server reads it.
struct Point {
  std::string_view device;
  int64_t cycle_count = 0;
  int64_t uptime_ms = 0;
  int64_t voltage_mv = 0;
  int64_t wall_ms = 0;
};

/// A database that refuses about one sample in 300, always the same ones. Version 1 stores the rest
/// of such a request, and version 3 none of it.
class Server {
 public:
  enum class Trouble { kNone, kDown, kBusy, kDenies, kSilent, kLosesReplies, kCutsWrites, kSmall };
  static constexpr int kTroubles = 8;

  /// Called for each sample that it stores or refuses.
  using Witness = std::function<void(const Point&, bool stored)>;

  Server(World& world, int version, Witness witness)
      : world_(world), version_(version), witness_(std::move(witness)) {}

  void set_trouble(Trouble trouble) {
    trouble_ = trouble;
    troubled_percent_ = trouble == Trouble::kDown || world_.chance.percent(50) ? 100 : 40;
  }

  sinks::Response answer(const sinks::Request& request) {
    using Failure = sinks::Response::Failure;
    const Trouble trouble = world_.chance.percent(troubled_percent_) ? trouble_ : Trouble::kNone;
    std::vector<std::string_view> lines;
    for (std::string_view rest = request.body ? *request.body : std::string_view(); !rest.empty();
         rest.remove_prefix(lines.back().size() + 1)) {
      lines.push_back(rest.substr(0, rest.find('\n')));
    }
    const auto fault = [this](const char* name, sinks::Response response) {
      world_.count(name, std::to_string(version_));
      return response;
    };
    if (trouble == Trouble::kDown) {
      return fault("database outage", {.failure = Failure::kNetwork, .sent = false});
    }
    if (trouble == Trouble::kBusy) return fault("database busy", {503, "", {}, 45s});
    if (trouble == Trouble::kDenies) return fault("token refused", {401});
    if (lines.empty()) return {204, "", {{"x-influxdb-version", fmt::format("{}.1", version_)}}};
    world_.absorb(request.body.value_or(""));
    switch (trouble) {
      case Trouble::kSilent:
        return fault("lost request", {.failure = Failure::kTimeout});
      case Trouble::kLosesReplies:
        write(lines);
        return fault("lost reply", {.failure = Failure::kTimeout});
      case Trouble::kCutsWrites:
        lines.resize(world_.chance.below(std::ssize(lines) + 1));
        write(lines);
        return fault("write cut short", {500, R"({"error":"engine: cache is full"})"});
      default:
        const bool too_large = trouble == Trouble::kSmall && lines.size() > 3;
        return too_large ? fault("request too large", {413}) : write(lines);
    }
  }

 private:
  static int64_t number_after(std::string_view line, std::string_view key) {
    int64_t number = -1;
    const size_t at = line.rfind(key);
    if (at != line.npos) std::from_chars(&line[at] + key.size(), line.data() + line.size(), number);
    return number;
  }

  bool refuses(const Point& point) const {
    return Chance(point.uptime_ms + point.cycle_count + version_).below(300) == 0;
  }

  sinks::Response write(const std::vector<std::string_view>& lines) {
    constexpr std::string_view kStart = "battery_telemetry,device=";
    std::vector<Point> points;
    int refused = 0;
    for (const std::string_view line : lines) {
      if (!line.starts_with(kStart)) continue;
      points.push_back({line.substr(kStart.size(), line.find(' ') - kStart.size()),
                        number_after(line, "cycle_count="), number_after(line, "uptime_ms="),
                        number_after(line, "voltage_mv="), number_after(line, " ")});
      if (refuses(points.back())) ++refused;
    }
    for (const Point& point : points) {
      if (refuses(point) || refused == 0 || version_ == 1) witness_(point, !refuses(point));
    }
    if (refused == 0) return {204};
    world_.count(version_ == 1 ? "partial write" : "refused line");
    if (version_ != 1) return {400, R"({"error":"parsing failed for write_lp endpoint"})"};
    return {400, fmt::format(R"({{"error":"partial write: max-values dropped={}"}})", refused)};
  }

  World& world_;
  int version_;
  Witness witness_;
  Trouble trouble_ = Trouble::kNone;
  int64_t troubled_percent_ = 0;
};

/// Takes a request to a server at once, and brings the answer back later.
class Network final : public sinks::Http {
 public:
  using Serve = std::function<sinks::Response(const sinks::Request&)>;

  Network(World& world, Serve serve) : world_(world), serve_(std::move(serve)) {}

  void send(sinks::Request request, std::function<void(const sinks::Response&)> done) override {
    const sinks::Response response = serve_(request);
    const bool timed_out = response.failure == sinks::Response::Failure::kTimeout;
    answer_ = world_.time.after(timed_out ? 20s : world_.chance.span(2ms, 2s),
                                [response, done = std::move(done)] { done(response); });
  }
  void cancel() override { answer_.cancel(); }

 private:
  World& world_;
  Serve serve_;
  Handle answer_;
};

}  // namespace gaugeway::faults
