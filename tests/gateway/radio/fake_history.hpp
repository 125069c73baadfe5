#pragma once

// The two ends of the history client: a device's ring, and a collector.

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "radio/collector.hpp"

namespace gaugeway::radio {

struct FakeHistory {
  using Frames = std::vector<std::vector<uint8_t>>;

  std::vector<uint8_t> read_info();
  std::vector<uint8_t> read_totals();
  /// From a device that has taken `taken` samples.
  Frames reply(const std::vector<uint8_t>& request, uint32_t taken, int mtu);

  protocol::DeviceInfo info{
      .flags = protocol::DeviceInfo::kHasHistory | protocol::DeviceInfo::kHasTotals,
      .boot_id = 1,
      .interval_ms = 2000,
      .history_samples = 100'000};
  Millis frame_time{2};
  int torn_totals = 0;    ///< The next reads that are torn.
  bool invents = false;   ///< Each reply is full, and promises more.
  uint32_t withheld = 0;  ///< Samples that it claims and never sends.
  std::function<void(Frames&)> tamper;
  int info_reads = 0;
  int requests = 0;
};

struct FakeCollector final : Collector {
  struct Record {
    Cursor cursor;
    uint32_t samples = 0;
    uint32_t lost = 0;
    int repeats = 0;
    int totals = 0;
    int undescribed = 0;  ///< Replies of a boot that had not been described.
    std::vector<protocol::DeviceInfo> infos;
    std::vector<uint8_t> levels;
    std::vector<std::string> faults;
    Millis period{0};
    Millis longest_wait{0};  ///< Between two replies.
    std::optional<Instant> last_reply;
  };

  void describe(const Sender& sender, const protocol::DeviceInfo& info) override {
    records[sender.address].infos.push_back(info);
  }
  Cursor cursor(const Address& address) override { return records[address].cursor; }
  void take(const Sender& sender, const HistoryReply& reply) override;
  void take(const Sender& sender, const protocol::Totals&) override {
    ++records[sender.address].totals;
  }
  void take_level(const Sender& sender, uint8_t percent) override {
    records[sender.address].levels.push_back(percent);
  }
  void malformed(const Sender& sender, std::string_view cause) override {
    records[sender.address].faults.emplace_back(cause);
  }
  void expect_every(const Address& address, Millis period) override {
    records[address].period = period;
  }

  std::map<Address, Record> records;
  bool refuses = false;
};

}  // namespace gaugeway::radio
