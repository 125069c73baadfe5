#pragma once

#include <algorithm>
#include <optional>

#include "faults/simulation/world.hpp"
#include "radio/collector.hpp"

namespace gaugeway::faults {

/// A battery monitor, and the truth about every sample that it has taken. A sample's serial is its
/// place among them.
class Device {
 public:
  struct Design {
    const char* name = "";
    size_t ring = 0;  ///< In samples; 0 for a device with no history.
    bool in_flash = false;
    int64_t drift_ppm = 0;
    Millis most_delay{0};    ///< Of the air.
    size_t visit_every = 1;  ///< In samples.
  };
  struct Taken {
    protocol::HistorySample sample;
    uint32_t log_id = 0;
    int64_t true_ms = 0;
    size_t followed = 0;  ///< Machine::followed at that time.
  };

  Device(World& world, const Machine& machine, int number, const Design& given)
      : design(given),
        address(Address::parse(fmt::format("C0:BA:00:00:00:0{}", number)).value()),
        tag(fmt::format("{}-00000{}", given.name, number)),
        world_(world),
        machine_(machine) {
    // It has been up for long enough to wrap within the first hours.
    booted_ms_ = world.true_ms() - (int64_t{1} << 32) + world.chance.span(10min, 6h).count();
    head_.log_id = head_.boot_id = 1;
  }

  bool has_history() const { return design.ring > 0; }
  const std::vector<Taken>& taken() const { return taken_; }
  uint32_t boot_id() const { return head_.boot_id; }

  /// A packet names its sample by its uptime, and by the boot in its count of cycles.
  std::optional<size_t> serial_of(int64_t cycle_count, int64_t uptime_ms) const {
    const auto found = serials_.find({cycle_count, uptime_ms});
    return found == serials_.end() ? std::nullopt : std::optional(found->second);
  }

  void take_sample() {
    const uint64_t uptime = uptime_ms();
    const auto noise = [this](int32_t size) {
      return static_cast<int32_t>(world_.chance.below(size));
    };
    const bool hot = taken_.size() % 97 > 92;
    const protocol::Packet packet{.version = 3,
                                  .uptime_ms = static_cast<uint32_t>(uptime),
                                  .voltage_mv = 3800 + noise(9),
                                  .temperature_centi_c = (hot ? 7000 : 2300) + noise(40),
                                  .soc_centi_pct = 5000,
                                  .cycle_count = head_.boot_id};
    if (!serials_.emplace(std::pair(head_.boot_id, packet.uptime_ms), taken_.size()).second) return;
    if (has_sampled() && packet.uptime_ms < taken_.back().sample.packet.uptime_ms) {
      world_.count("uptime wrap", tag);
    }
    taken_.push_back({{head_.next++, head_.boot_id, uptime, packet},
                      head_.log_id,
                      world_.true_ms(),
                      machine_.followed()});
    if (head_.next - head_.oldest > design.ring) ++head_.oldest;
  }

  /// In this boot.
  bool has_sampled() const {
    return !taken_.empty() && taken_.back().sample.boot_id == head_.boot_id;
  }

  void reboot() {
    booted_ms_ = world_.true_ms();
    ++head_.boot_id;
    if (design.in_flash) return;
    ++head_.log_id;
    head_.oldest = head_.next = 0;
  }

  bool still_has(size_t serial) const {
    return serial + (head_.next - head_.oldest) >= taken_.size();
  }

  protocol::HistoryHead head() const {
    protocol::HistoryHead head = head_;
    head.uptime_ms = uptime_ms();
    return head;
  }

  std::vector<protocol::HistorySample> reply(radio::Cursor cursor, size_t most) const {
    const uint32_t from =
        std::clamp(cursor.log_id == head_.log_id ? cursor.next : 0, head_.oldest, head_.next);
    std::vector<protocol::HistorySample> samples;
    for (size_t left = head_.next - from; left > 0 && samples.size() < most; --left) {
      samples.push_back(taken_[taken_.size() - left].sample);
    }
    return samples;
  }

  const Design design;
  const Address address;
  const std::string tag;  ///< As the gateway should name it.

 private:
  uint64_t uptime_ms() const {
    const int64_t up_ms = world_.true_ms() - booted_ms_;
    return up_ms + up_ms * design.drift_ppm / 1'000'000;
  }

  World& world_;
  const Machine& machine_;
  int64_t booted_ms_ = 0;
  protocol::HistoryHead head_;
  std::vector<Taken> taken_;
  std::map<std::pair<int64_t, int64_t>, size_t> serials_;
};

}  // namespace gaugeway::faults
