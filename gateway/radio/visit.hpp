#pragma once

#include "radio/assembler.hpp"
#include "radio/directory.hpp"

namespace gaugeway::radio {

/// Reads what one device offers beyond its telemetry, link after link, and gives it to the
/// collector: the information, history and totals, or else the standard battery level.
class Visit {
 public:
  /// Any of these calls may `end` the visit.
  class Host {
   public:
    virtual Sender sender() const = 0;
    /// The device has no history, so its telemetry is wanted.
    virtual void stream_instead() = 0;
    /// The collector has had a sound reply or a level.
    virtual void collected() = 0;
    /// Nothing is left to fetch for now. It comes once a link, and the visit goes on until `end`.
    virtual void settled() = 0;
    /// The collector has been told too.
    virtual void misbehaved(std::string_view cause) = 0;
    /// A call was refused for want of a bond.
    virtual void locked_out() = 0;
    /// A read or a subscription got no answer, which is how BlueZ can show the same want.
    virtual void unanswered() = 0;

   protected:
    ~Host() = default;
  };

  Visit(Bluez& bluez, Collector& collector, Host& host, uint8_t first_token);

  void begin(const Characteristics& paths);
  void read_level(const std::string& path);
  /// Keeps up with the device from now on. Only after `settled`.
  void hold();
  void frame(std::span<const uint8_t> bytes);
  /// The device has notified its telemetry, so it has a new sample.
  void prompt();
  /// The telemetry is streamed, so only the totals are read from now on.
  void keep_to_totals();
  void end();

  const std::optional<protocol::DeviceInfo>& info() const { return info_; }
  /// It has the history's characteristic, but its information says that it keeps none.
  bool denies_history() const { return denies_history_; }
  /// The samples that the device had and the collector had not, as of the latest reply.
  std::optional<uint32_t> backlog() const { return backlog_; }
  bool is_settled() const { return link_.settled; }

 private:
  struct PerLink {
    Characteristics paths;
    Instant asked;
    std::optional<Instant> answered;
    Instant totals_due;
    bool active = false;
    bool awaiting = false;  ///< A request's frames.
    bool idle = false;
    bool settled = false;
    bool held = false;
    bool prompts = false;
    bool prompted = false;  ///< Since the latest request.
    int retries = 0;
    int empty_replies = 0;
    int strays = 0;
    uint8_t most_frames = protocol::kMostFrames;
    Handle call;
    Handle prompt_call;
    Handle timer;
  };

  void read_info(std::function<void()> then);
  void subscribe();
  void request();
  void await_frame();
  void retry(std::string_view cause);
  void whole();
  void hand_over(const Assembler::Contents& contents, Instant answered);
  bool afford(size_t samples);
  void poll_totals(Millis delay);
  void read_totals(int tries_left, std::function<void()> then);
  void carry_on(bool more);
  void schedule_request();
  void refused(std::string_view what, const Reply& reply);
  void fault(std::string_view cause);
  bool has_history() const;
  bool has_totals() const;
  Instant now() const { return bluez_.scheduler().now(); }

  Bluez& bluez_;
  Collector& collector_;
  Host& host_;
  Assembler assembler_;
  std::optional<protocol::DeviceInfo> info_;
  bool denies_history_ = false;
  std::optional<uint32_t> described_boot_;
  std::optional<uint32_t> backlog_;
  double overdraft_ = 0;  ///< Samples taken beyond what the time since then accounts for.
  Instant overdraft_at_{};
  uint8_t token_;
  PerLink link_;
};

}  // namespace gaugeway::radio
