#pragma once

#include "gateway/store/fixture.hpp"
#include "notify/subject.hpp"

namespace gaugeway::notify {

using namespace std::chrono_literals;
using store::must;

inline bool has(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

/// Device 1 is followed by radio, and device 2 is imported.
class NotifyTest : public store::StoreTest {
 protected:
  static constexpr int64_t kDayMs = 86'400'000;

  NotifyTest() { rename("one"); }

  void rename(const std::string& name) {
    store->put_device({.id = 1, .name = name, .address = Address::parse("C0:BA:00:00:00:01")});
    must(store->commit());
  }

  static analytics::Moment at(int64_t clock_ms) { return {kStart + clock_ms, clock_ms}; }

  static Finding episode(int64_t start_ms, std::optional<int64_t> end_ms = {},
                         const std::string& severity = "warning",
                         const std::string& type = "temp_high") {
    Finding finding{"anomaly", type, at(start_ms)};
    if (end_ms) finding.end = at(*end_ms);
    finding.fields = {{"severity", severity}, {"message", std::string("it is hot")}};
    return finding;
  }

  static Finding forecast(int64_t day, double remaining_days) {
    Finding finding{"rul", "", at(day * kDayMs)};
    finding.fields = {{"status", std::string("ok")}, {"remaining_days", remaining_days}};
    return finding;
  }

  static Finding health(int64_t day, const std::string& status) {
    Finding finding{"health", "", at(day * kDayMs)};
    finding.fields = {{"status", status}};
    return finding;
  }

  void find(const Finding& finding, store::DeviceId device = 1) {
    store->put_finding(device, finding);
    must(store->commit());
  }

  std::string gateway = "here";
  Millis replace_within = std::chrono::days{30};
  Site site{gateway, replace_within};
};

}  // namespace gaugeway::notify
