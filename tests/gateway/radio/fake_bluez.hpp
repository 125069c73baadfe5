#pragma once

// A bluetoothd and its devices on a simulated clock, with the delays and faults of the real one.

#include <deque>
#include <map>

#include "base/manual_scheduler.hpp"
#include "gateway/radio/fake_history.hpp"
#include "radio/follower.hpp"

namespace gaugeway::radio {

using namespace std::chrono_literals;
using Bytes = std::vector<uint8_t>;

/// A version 3 packet in which both the first 20 bytes and the rest tell `number`.
Bytes numbered_packet(uint32_t number);

struct Peripheral {
  enum class Answer { kAccepts, kIgnores, kAborts };

  Address address;
  std::string name = "iBattery";
  bool advertises_service = true;
  Millis name_delay = 0ms;  ///< Of the scan response, after the advertisement.
  std::string gap_name;
  Millis interval = 2s;
  Millis connect_time = 200ms;
  int mtu = 247;
  bool present = true;
  Answer answer = Answer::kAccepts;
  bool has_telemetry = true;
  bool sampling = true;
  bool notifies = true;
  bool cuts_notifications = true;  ///< Else it sends none that do not fit.
  bool mute_link = false;          ///< Until the next connection.
  bool mute = false;
  std::optional<Bytes> garbage;
  int handle = 0x10;
  bool paired = false;
  bool stale_cache = false;  ///< Subscribing fails until the device is removed.
  std::optional<FakeHistory> history;
  std::optional<Bytes> level;
  bool needs_bond = false;  ///< Until it is paired, no call on a characteristic is answered.
  bool pairs = true;
  bool lost_key = false;

  uint32_t number = 0;  ///< Of the latest sample.
  std::vector<uint32_t> notified;
  int connections = 0;
  bool listed = false;
  bool trusted = false;
  bool connected = false;
  bool subscribed = false;
  std::optional<int> cached_handle;
  std::optional<Bluez::Done> pending_connect;
  Handle connecting;
  Handle ticking;
};

class FakeBluez final : public Bluez {
 public:
  /// How a BlueZ can differ from the usual one.
  struct Quirks {
    enum class Echo { kBeforeReply, kAfterReply, kNone } echo = Echo::kBeforeReply;
    bool bare = false;  ///< No MTU, RSSI, Trusted, ServicesResolved or SetDiscoveryFilter.
    bool misses_connected = false;
    bool resolves_before_listing = false;  ///< ServicesResolved comes before the characteristics.
    bool notifies_before_reply = false;
    bool fails_after_connecting = false;
    bool refuses_power = false;
    bool refuses_discovery = false;
    Millis blob_delay = 0ms;  ///< Between the two parts of a long read.
    std::optional<Method> ignores;
  };

  explicit FakeBluez(ManualScheduler& clock) : Bluez(clock) {}
  void listen(Listener& listener) override;

  Peripheral& add();
  void drop(Peripheral& device);
  void notify(Peripheral& device, const Bytes& value);
  /// As after a Service Changed indication.
  void publish_services(Peripheral& device);
  /// Leaves a link as an earlier process would have.
  void hold(Peripheral& device);
  void power(bool on);
  void plug(bool in);
  void kill();
  void revive();
  size_t links() const;

  Quirks quirks;
  std::deque<Peripheral> devices;
  std::string adapter = "/org/bluez/hci0";
  std::vector<Object> other_objects;
  bool running = true;
  bool plugged = true;
  bool powered = true;
  bool discovering = false;
  std::map<Method, std::vector<Instant>> calls;
  size_t link_limit = SIZE_MAX;
  int refused_links = 0;
  int overlapping_connects = 0;
  int connects_during_discovery = 0;

 private:
  void send(Method method, const std::string& path, const Bytes& value, Done done) override;
  std::optional<Reply> answer_adapter(Method method, const std::string& path);
  std::optional<Reply> answer_device(Method method, Peripheral& device, const Done& done);
  std::optional<Reply> answer_characteristic(Method method, Peripheral& device, const Done& done);
  Reply answer_extra(Method method, Peripheral& device, const Object& extra, const Bytes& value);
  void connect(Peripheral& device, const Done& done);
  void establish(Peripheral& device);
  void read(Peripheral& device, const Done& done);
  void forget(Peripheral& device);
  void tick(Peripheral& device);
  void advertise();
  void later(Millis delay, std::function<void()> action);
  void change(const Object& object);
  void emit(std::function<void(Listener&)> signal);
  std::string path_of(const Peripheral& device) const;
  Object describe(const Peripheral& device) const;
  Object characteristic(const Peripheral& device) const;
  /// The characteristics other than telemetry.
  std::vector<Object> extras(const Peripheral& device) const;

  Listener* listener_ = nullptr;
  std::map<uint64_t, Handle> timers_;
  uint64_t next_timer_ = 0;
  Handle advertising_;
};

/// A radio on a FakeBluez, with what it has delivered.
struct Bench {
  struct Received {
    std::vector<uint32_t> numbers;  ///< Of the valid packets.
    std::vector<Bytes> others;      ///< Those that `numbered_packet` does not make.
    std::string first_name;
    int first_on_link = 0;
  };

  Bench();
  ~Bench();
  Bench(const Bench&) = delete;
  Bench& operator=(const Bench&) = delete;

  void start(bool scan_only = false);
  void run(Millis duration) { clock.advance(duration); }
  /// Runs until a packet comes from `device`, and returns whether one did within `limit`.
  bool delivers_within(const Peripheral& device, Millis limit);
  Received& from(const Peripheral& device) { return received[device.address]; }
  LinkStatus link(const Peripheral& device) const;
  size_t count(Method method) const { return bluez->calls[method].size(); }

  ManualScheduler clock;
  std::shared_ptr<FakeBluez> bluez = std::make_shared<FakeBluez>(clock);
  Settings settings;
  std::vector<Address> known;
  std::map<Address, Received> received;
  std::vector<std::string> log;
  std::optional<FakeCollector> collector;
  std::unique_ptr<Radio> radio;
};

}  // namespace gaugeway::radio
