#pragma once

#include <gaugeway/protocol/history.hpp>
#include <span>
#include <string_view>
#include <vector>

#include "base/record.hpp"
#include "base/time.hpp"
#include "timeline/boot_ties.hpp"

namespace gaugeway::timeline {

/// A sample of a device's history that is new, with its time.
struct Backfill {
  protocol::Packet packet;
  analytics::Moment at;
  bool rebooted = false;
  bool estimated = false;  ///< It was taken at this time or earlier.
  bool is_final = false;   ///< Its time is from an earlier boot of the gateway, and must not step.
  int64_t missed = 0;      ///< Samples lost just before it.
  bool after_lost_ring = false;
};

/// Where one device's history goes.
class HistoryHost {
 public:
  /// The device's newest stored sample, and how many it has.
  virtual const std::optional<Record>& last() const = 0;
  virtual int64_t stored() const = 0;
  /// False if it cannot be stored now.
  virtual bool keep(const Backfill& sample) = 0;
  virtual void repeated() = 0;
  virtual void invalid(std::string_view cause) = 0;

 protected:
  ~HistoryHost() = default;
};

/// Gives each sample of one device's history its time, once and in order. docs/timeline.md gives
/// the rules.
class HistoryTimeline {
 public:
  struct Reply {
    protocol::HistoryHead head;
    Instant asked;
    Instant answered;
    std::span<const protocol::HistorySample> samples;
  };

  /// Continues from what `save` gave. Anything else is a first contact.
  explicit HistoryTimeline(std::span<const int64_t> saved);
  /// To be committed with the samples that the host has kept. It leaves out those held back.
  std::vector<int64_t> save() const;

  uint32_t log_id() const { return static_cast<uint32_t>(state_.log_id); }
  /// The number to ask for next.
  uint32_t next() const;
  /// The newest stored sample is from the boot that the device was last seen in.
  bool in_present_boot() const { return state_.anchor.boot == state_.ties.newest().boot; }

  /// Moves the ties of this boot of the gateway with its clock. `take` does it too.
  void follow_clock(const GatewayTime& now);

  /// Samples of a boot with no tie are held back until it is known where that boot ends, or until
  /// they take more than `room_bytes`.
  void take(const Reply& reply, const GatewayTime& now, size_t room_bytes, HistoryHost& host);
  size_t held_bytes() const { return held_.entries.size(); }

 private:
  struct State {
    int64_t next = 0;
    int64_t stored = 0;  ///< How many samples the device had, once the anchor was stored.
    Tie anchor;          ///< The newest sample stored from history.
    BootTies ties;
    int64_t log_id = 0;
    int64_t missed = 0;     ///< Since the anchor.
    int64_t ring_lost = 0;  ///< Since the anchor. 0 or 1.
    /// The boots before the anchor's, newest first.
    std::array<int64_t, 4> past{Tie::kNoBoot, Tie::kNoBoot, Tie::kNoBoot, Tie::kNoBoot};

    void visit(auto&& v) {
      v(next, stored);
      anchor.visit(v);
      ties.visit(v);
      v(log_id, missed, ring_lost);
      for (int64_t& boot : past) v(boot);
    }
  };
  struct Held {
    std::vector<uint8_t> entries;
    protocol::EntryCoder coder;
  };
  using Samples = std::span<const protocol::HistorySample>;

  /// False if the reply is not to be believed.
  bool take_head(const Reply& reply, HistoryHost& host);
  bool take_sample(const protocol::HistorySample& sample, HistoryHost& host);
  void begin_log(const Reply& reply, HistoryHost& host);
  void join(const Record& last, const Tie& tie, int64_t uptime_ms, const HistoryHost& host);
  /// The newest stored sample came some other way, and it is not known which of the history it is.
  bool is_joining(const HistoryHost& host) const { return host.stored() != state_.stored; }
  bool has_tie(uint32_t boot) const;
  bool is_past(uint32_t boot) const;

  void hold(const protocol::HistorySample& sample);
  /// Each of these is false if the host refused a sample. Those from it on will be asked for again.
  bool release(int64_t unread, HistoryHost& host);
  bool place(const protocol::HistorySample& sample, const Tie& tie, bool estimated,
             HistoryHost& host);

  size_t count_repeats(Samples samples, const HistoryHost& host);
  std::vector<Tie> estimate_ties(Samples samples, int64_t unread) const;
  void pass(const protocol::HistorySample& sample);
  void pass_repeat(const protocol::HistorySample& sample, HistoryHost& host);
  bool is_comparable(const Tie& anchor, const Tie& tie) const;
  Backfill locate(const protocol::HistorySample& sample, const Tie& tie,
                  const HistoryHost& host) const;

  State state_;
  Held held_;
  GatewayTime now_;
};

}  // namespace gaugeway::timeline
