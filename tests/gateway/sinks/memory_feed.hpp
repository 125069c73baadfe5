#pragma once

#include <cstdlib>
#include <deque>
#include <functional>

#include "base/feed.hpp"

namespace gaugeway::sinks {

/// A Feed with no store, which aborts if a sink breaks the contract.
class MemoryFeed final : public Feed {
 public:
  struct Item {
    std::string device;
    std::variant<Record, Finding> data;
  };

  void add(const std::string& device, int64_t wall_ms, std::optional<int32_t> soh = std::nullopt) {
    Record record;
    record.sample.at.wall_ms = wall_ms;
    record.sample.voltage_mv = 3000;
    record.sample.soh_centi_pct = soh;
    queue.push_back({device, record});
  }

  Result<Batch> take(size_t limit) override {
    if (out != 0) std::abort();
    ++takes;
    if (broken) return Error{"disk I/O error"};
    Batch batch;
    for (; out < std::min(limit, queue.size()); ++out) {
      const Item& item = queue[out];
      if (const auto* finding = std::get_if<Finding>(&item.data)) {
        batch.findings.push_back({item.device, *finding});
      } else {
        batch.samples.push_back({item.device, {std::get<Record>(item.data)}});
      }
    }
    return batch;
  }

  void delivered() override {
    if (out == 0) std::abort();
    for (; out > 0; --out) queue.pop_front();
  }

  void give_back(bool may_have_arrived) override {
    if (out == 0) std::abort();
    out = 0;
    given_back.push_back(may_have_arrived);
  }

  void set_aside(std::string_view text, std::string_view reason, size_t count) override {
    aside += text;
    reasons.append(reason) += '\n';
    aside_count += count;
  }

  std::deque<Item> queue;
  bool broken = false;
  size_t out = 0;
  size_t takes = 0;
  std::vector<bool> given_back;
  std::string aside;
  std::string reasons;
  size_t aside_count = 0;
};

}  // namespace gaugeway::sinks
