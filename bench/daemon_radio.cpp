// The daemon's radio alone, for `bench/run daemon`: it follows every device as the daemon does,
// and discards each packet. On SIGTERM it prints how many came.

#include <fmt/core.h>

#include <csignal>

#include "radio/radio.hpp"

int main() {
  using namespace gaugeway;
  EventLoop loop;
  int64_t count = 0;
  const auto radio = radio::Radio::start(loop, {}, {}, [&](const radio::Delivery&) { ++count; });
  const Handle stop = loop.on_signal(SIGTERM, [&] { radio->stop([&] { loop.quit(); }); });
  loop.run();
  fmt::print("received {}\n", count);
}
