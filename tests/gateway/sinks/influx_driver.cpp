// Runs the real sink for the Python tests; harness/influx_driver.py describes its input and output.

#include <csignal>
#include <iostream>

#include "base/text.hpp"
#include "config/load.hpp"
#include "memory_feed.hpp"
#include "sinks/influx.hpp"

namespace gaugeway::sinks {
namespace {

void fill(MemoryFeed& feed) {
  std::string kind;
  std::string hex;
  int64_t wall_ms = 0;
  while (std::cin >> kind >> wall_ms >> hex) {
    const auto bytes = from_hex(hex).value_or(std::vector<uint8_t>{});
    const std::string text(bytes.begin(), bytes.end());
    if (kind == "finding") {
      const Finding finding{"anomaly",
                            text,
                            {wall_ms, 0},
                            analytics::Moment{wall_ms + 2000, 2000},
                            {{"message", text}, {"peak", 1e21}, {"open", false}}};
      feed.queue.push_back({text, finding});
    } else {
      feed.add(text, wall_ms, kind == "health" ? std::optional(9000) : std::nullopt);
    }
  }
}

void print(std::string_view name, const std::string& text) {
  fmt::print("{} {}\n", name, to_hex({reinterpret_cast<const uint8_t*>(text.data()), text.size()}));
}

void deliver(const InfluxSettings& settings) {
  MemoryFeed feed;
  fill(feed);
  EventLoop loop;
  const Handle signal = loop.on_signal(SIGTERM, [&] { loop.quit(); });
  const Handle drained = loop.before_wait([&] {
    if (feed.queue.empty()) loop.quit();
  });
  const auto sink = start_influx(loop, settings, feed);
  loop.run();

  print("left", std::to_string(feed.queue.size()));
  print("takes", std::to_string(feed.takes));
  print("aside_count", std::to_string(feed.aside_count));
  print("aside", feed.aside);
  print("reasons", feed.reasons);
  std::string given_back;
  for (const bool arrived : feed.given_back) given_back += arrived ? "maybe " : "no ";
  print("given_back", given_back);
  print("server", sink->status().server);
  print("problem", sink->status().problem);
  print("target", sink->status().target);
}

}  // namespace
}  // namespace gaugeway::sinks

int main(int argc, char** argv) {
  using namespace gaugeway;
  const auto loaded = config::load({}, config::process_environment(), true, {"", ""});
  if (!loaded) {
    fmt::print(stderr, "{}\n", loaded.error().message);
    return 2;
  }
  const auto& settings = loaded->influx;
  if (argc != 2 || !settings) return 2;
  log::set_level(log::Level::kDebug);
  if (std::string_view(argv[1]) == "deliver") {
    sinks::deliver(*settings);
    return 0;
  }
  const auto server = sinks::check_influx(*settings);
  sinks::print(server ? "server" : "problem", server ? *server : server.error().message);
}
