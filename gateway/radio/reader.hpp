#pragma once

#include "radio/directory.hpp"
#include "radio/pace.hpp"

namespace gaugeway::radio {

/// Turns a device's notifications and reads into whole packets, each once. It completes cut
/// notifications by reading, and polls a link until a notification comes.
class Reader {
 public:
  using Bytes = std::span<const uint8_t>;
  using Deliver = std::function<void(Bytes packet, bool valid)>;

  Reader(Bluez& bluez, Millis silence_timeout, Deliver deliver);

  /// The subscription is in place. `device` must stay until `end`.
  void begin(const Device& device);
  /// A `Value` signal. One can come before `begin`.
  void signalled(const Device& device, Bytes bytes);
  void stop_polling();
  /// The link is over. Delivers what was waiting for a read.
  void end();

  bool reading() const { return link_.reading; }
  /// When the link is to be given up, unless a packet comes first.
  Instant silent_at() const;
  void fell_silent() { pace_.link_fell_silent(); }
  /// Whether this link's last value was malformed.
  bool garbled() const { return link_.malformed_at.has_value(); }

 private:
  using Packet = std::vector<uint8_t>;

  struct PerLink {
    const Device* device = nullptr;
    bool notifies = false;
    bool polls = false;
    bool reads_bring_news = false;
    bool reading = false;
    std::optional<Instant> malformed_at;
    std::optional<Packet> last_read;
    std::optional<Packet> maybe_echo;  ///< Signalled during the read in flight.
    std::vector<Packet> cut;           ///< Notifications that the read in flight may complete.
    size_t cut_before_read = 0;
    std::optional<Packet> undated;  ///< A first read, which may be of any age.
    bool undated_is_whole = false;  ///< A second read has found the same sample.
    Handle read;
    Handle poll;
  };

  void notified(Bytes bytes);
  void read();
  void on_read(const Reply& reply);
  void take_read(const Packet& value, bool announced);
  void give_up_cut(size_t count);
  void accept(Bytes bytes);
  void schedule_poll(Millis delay);
  Millis idle_poll() const;
  bool is_cut(Bytes bytes) const;
  bool mtu_is_ample() const;

  Bluez& bluez_;
  Deliver deliver_;
  Pace pace_;
  Packet last_;  ///< The latest valid packet, on any link.
  PerLink link_;
};

}  // namespace gaugeway::radio
