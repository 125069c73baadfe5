#include "daemon/supervisor.hpp"

#include <fmt/core.h>
#include <systemd/sd-daemon.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <ctime>

#include "base/heartbeat.hpp"
#include "base/text.hpp"

namespace gaugeway::daemon {
namespace {

using namespace std::chrono_literals;
using std::chrono::microseconds;

constexpr Millis kLongestPeriod = 5s;
constexpr Millis kShortestExtension = 120s;
/// Work that has kept the loop from turning for this long is an endless loop.
constexpr Millis kLongestWork = 6h;
constexpr size_t kMaxLineBytes = 1000;

void send(const std::string& message) {
  if (!message.empty()) sd_notify(0, message.c_str());
}

std::string status_field(const std::string& line) {
  return fmt::format("STATUS={}\n", printable(line, kMaxLineBytes));
}

}  // namespace

Supervisor::Supervisor(Scheduler& scheduler)
    : scheduler_(scheduler),
      period_(kLongestPeriod),
      extension_(kShortestExtension),
      ticked_(scheduler.now()),
      extended_(ticked_) {
  if (!present()) return;
  if (uint64_t limit_us = 0; sd_watchdog_enabled(0, &limit_us) > 0) {
    const auto limit = std::chrono::floor<Millis>(microseconds{limit_us});
    watched_ = true;
    period_ = std::clamp<Millis>(limit / 4, 1ms, kLongestPeriod);
    extension_ = std::max(limit, kShortestExtension);
  }
  heartbeat = [this] { extend(); };
  send(status_field("Opening the store"));
}

Supervisor::~Supervisor() {
  heartbeat = nullptr;
}

bool Supervisor::present() {
  const char* socket = std::getenv("NOTIFY_SOCKET");
  return socket != nullptr && *socket != '\0';
}

void Supervisor::last_words(const std::string& line) {
  send(status_field(line));
}

void Supervisor::ready(std::function<Report()> report) {
  if (!present()) return;
  report_ = std::move(report);
  tick("READY=1\n");
}

void Supervisor::reloading() {
  if (!report_) return;
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  // Type=notify-reload wants the time.
  send(fmt::format("RELOADING=1\nMONOTONIC_USEC={}\n",
                   int64_t{now.tv_sec} * 1'000'000 + now.tv_nsec / 1000));
}

void Supervisor::reloaded() {
  if (report_) tick("READY=1\n");
}

void Supervisor::stopping() {
  timer_.cancel();
  report_ = nullptr;
  send("STOPPING=1\n" + status_field("Stopping"));
}

void Supervisor::tick(std::string message) {
  ticked_ = scheduler_.now();
  timer_ = scheduler_.after(period_, [this] { tick(""); });
  Report report = report_();
  if (watched_ && report.progressing) message += "WATCHDOG=1\n";
  if (report.line != line_) message += status_field(report.line);
  line_ = std::move(report.line);
  send(message);
}

void Supervisor::extend() {
  const Instant now = scheduler_.now();
  if (now - ticked_ < 2 * period_ || now - ticked_ > kLongestWork || now - extended_ < period_) {
    return;
  }
  extended_ = now;
  const int kept = errno;
  // It puts off whichever is running: the time-out of the start, of the stop, or the watchdog.
  send(fmt::format("EXTEND_TIMEOUT_USEC={}\n", microseconds{extension_}.count()));
  errno = kept;
}

}  // namespace gaugeway::daemon
