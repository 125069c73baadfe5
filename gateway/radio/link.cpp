#include "radio/link.hpp"

#include <algorithm>

#include "base/log.hpp"

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

constexpr Millis kTrustTime = 2s;
/// A backstop: the owner abandons an attempt sooner.
constexpr Millis kConnectTime = 30s;
constexpr Millis kResolveTime = 15s;
constexpr Millis kSubscribeTime = 10s;
constexpr Millis kDisconnectTime = 5s;
constexpr Millis kUnsubscribeTime = 3s;
constexpr Millis kReadCheck = 20ms;
constexpr Millis kFirstRetry = 250ms;
constexpr int kMaxDoublings = 5;
/// Lets one scan find a device's neighbours too before the first connection interrupts it.
constexpr Millis kGatherTime = 300ms;
/// For a name in a scan response, and again for one in the GAP service.
constexpr Millis kNameTime = 2s;
constexpr int kAbortsForInterference = 3;
constexpr int kSuspicionsToForget = 3;

}  // namespace

Link::Link(Context& context, Address address)
    : context_(context),
      status_{address},
      reader_(context.bluez, context.silence_timeout,
              [this](Reader::Bytes packet, bool valid) { deliver(packet, valid); }),
      created_(now()),
      due_(created_) {}

void Link::attach(Device& device) {
  device_ = &device;
  if (attempted_ == Instant::min() && !device.linked) {
    due_ = device.found + (device.name.empty() ? kNameTime : kGatherTime);
  }
  update();
}

void Link::detach() {
  if (device_ == nullptr) return;
  if (state_ == State::kStopping || stopped()) {
    enter(State::kStopped);
  } else if (!waiting()) {
    if (connecting()) fail("BlueZ dropped the device while connecting. It will be tried again.");
    wait();
  }
  reader_.end();
  timer_.cancel();
  device_ = nullptr;
}

void Link::update() {
  if (!device_->name.empty() && !ever_delivered()) status_.advertised_name = device_->name;
  if (status_.advertised_name.empty()) status_.advertised_name = device_->name;
  if (device_->rssi_dbm) status_.rssi_dbm = device_->rssi_dbm;
  const bool resolved = device_->services_resolved.value_or(true) && !device_->telemetry.empty();
  switch (state_) {
    case State::kWaiting:
      if (!device_->linked) break;
      ours_ = false;
      timer_ = after(due_ - now(), [this] {
        if (device_->linked) linked();
      });
      break;
    case State::kConnecting:
      // The reply to Connect may never come.
      if (device_->linked && device_->services_resolved.value_or(false)) linked();
      break;
    case State::kResolving:
      if (!device_->linked) return dropped();
      if (resolved) subscribe();
      break;
    case State::kSubscribing:
    case State::kStreaming:
      if (!device_->linked) return dropped();
      if (!resolved || device_->telemetry != subscribed_) {
        reader_.end();
        resolve();
      }
      break;
    default:
      break;
  }
}

void Link::signalled(Reader::Bytes bytes) {
  if (!stopped()) reader_.signalled(*device_, bytes);
}

void Link::connect() {
  enter(State::kConnecting);
  attempted_ = now();
  ours_ = true;
  const auto dial = [this](const Reply&) {
    call_ = context_.bluez.call(Method::kConnect, device_->path, kConnectTime,
                                [this](const Reply& reply) { on_connect(reply); });
  };
  if (device_->trusted) return dial({});
  // BlueZ removes an untrusted device that ignores the connection, and never answers the call.
  call_ = context_.bluez.call(Method::kTrust, device_->path, kTrustTime, dial);
}

void Link::on_connect(const Reply& reply) {
  if (reply.ok() || reply.says("AlreadyConnected")) {
    device_->linked = true;
    return linked();
  }
  if (reply.timed_out()) return abandon_attempt();
  aborts_in_a_row_ = reply.says("abort") ? aborts_in_a_row_ + 1 : 0;
  if (aborts_in_a_row_ >= kAbortsForInterference) {
    fail(fmt::format(
        "Connections abort again and again ({}). The likely cause is Wi-Fi interference: use "
        "5 GHz Wi-Fi, Ethernet or a USB Bluetooth adapter on an extension lead. A weak signal or "
        "an adapter with no room for another link looks the same.",
        reply.cause()));
  } else if (device_->blocked) {
    fail(fmt::format("BlueZ blocks it. Run `bluetoothctl unblock {}`.",
                     status_.address.to_string()));
  } else {
    fail(fmt::format("Cannot connect ({}). It will be tried again.", reply.cause()));
  }
  // An attempt that an earlier process left behind blocks ours until it is cancelled.
  if (reply.says("InProgress") || reply.says("in progress")) {
    return disconnect(State::kCancelling, Method::kDisconnect);
  }
  wait();
}

void Link::abandon_attempt() {
  // A link that is up needs the adapter no longer, whatever became of the reply.
  if (device_->linked) return linked();
  fail(heard() ? "It advertises but does not accept the connection. Move it closer, or restart it."
               : "It does not answer. Check that it has power, is in range and is not connected "
                 "to something else.");
  disconnect(State::kCancelling, Method::kDisconnect);
}

void Link::linked() {
  ++status_.connections;
  if (awaits_name_)
    name_timer_ = after(kNameTime, [this] {
      awaits_name_ = false;
      if (state_ == State::kResolving) update();
    });
  resolve();
}

void Link::resolve() {
  enter(State::kResolving);
  timer_ = after(kResolveTime, [this] {
    if (!device_->services_resolved.value_or(true)) {
      return hang_up("It connects but does not list its services. Move it closer, or restart it.",
                     false);
    }
    hang_up("It has no telemetry characteristic. Check its firmware.", true);
  });
  update();
}

void Link::subscribe() {
  if (awaits_name_ && status_.advertised_name.empty()) return;
  enter(State::kSubscribing);
  subscribed_ = device_->telemetry;
  // The characteristic outlives a link, and no signal tells when the next one has another MTU.
  mtu_call_ =
      context_.bluez.call(Method::kGetMtu, subscribed_, kSubscribeTime, [this](const Reply& reply) {
        if (device_ != nullptr && reply.mtu) device_->mtu = reply.mtu;
      });
  const auto on_reply = [this](const Reply& reply) {
    // A characteristic that cannot notify can still be polled.
    if (!reply.ok() && !reply.says("InProgress") && !reply.says("Already") &&
        !reply.says("NotSupported")) {
      return hang_up(fmt::format("Cannot subscribe ({}). It will be tried again.", reply.cause()),
                     !reply.timed_out() && !reply.says("Not connected"));
    }
    enter(State::kStreaming);
    reader_.begin(*device_);
    watch_silence();
  };
  call_ = context_.bluez.call(Method::kStartNotify, subscribed_, kSubscribeTime, on_reply);
}

void Link::watch_silence() {
  // A packet moves the deadline without touching the timer, which keeps packets cheap.
  const Millis left = reader_.silent_at() - now();
  if (left > 0ms) {
    timer_ = after(std::min(left, context_.silence_timeout), [this] { watch_silence(); });
    return;
  }
  const bool garbled = reader_.garbled();
  if (!garbled) reader_.fell_silent();
  hang_up(garbled ? "It sends only malformed packets. Check its firmware."
                  : "Its packets stopped while the link stayed up. If reconnecting does not help, "
                    "restart it.",
          garbled);
}

void Link::deliver(Reader::Bytes packet, bool valid) {
  const bool first = !delivered_on_link_;
  if (valid) {
    if (first && ever_delivered()) log::info("{}: receiving again", status_.address.to_string());
    status_.last_packet = now();
    delivered_on_link_ = true;
    failures_in_a_row_ = aborts_in_a_row_ = cache_suspicions_ = 0;
    status_.problem.clear();
  }
  context_.receiver({status_.address, status_.advertised_name, packet, first});
}

void Link::dropped() {
  reader_.end();
  if (delivered_on_link_) {
    ++status_.failures;
    status_.problem = "The link dropped. It is being made anew.";
    log::info("{}: the link dropped", status_.address.to_string());
  } else {
    fail("The link drops before a packet comes. Move it closer, or check for Wi-Fi interference.");
  }
  wait();
}

void Link::hang_up(std::string problem, bool suspect_cache) {
  reader_.end();
  fail(std::move(problem));
  // Otherwise BlueZ would resume this subscription, sound or not, in place of a new one.
  if (!subscribed_.empty()) context_.bluez.tell(Method::kStopNotify, subscribed_);
  // BlueZ trusts its cache of a service whose range of handles is unchanged. Removing the device
  // clears that, but would destroy a pairing too.
  const bool forget = suspect_cache && ++cache_suspicions_ >= kSuspicionsToForget;
  if (forget) cache_suspicions_ = 0;
  disconnect(State::kDisconnecting,
             forget && !device_->paired ? Method::kRemoveDevice : Method::kDisconnect);
}

void Link::disconnect(State state, Method method) {
  enter(state);
  call_ = context_.bluez.call(method, device_->path, kDisconnectTime, [this](const Reply&) {
    device_->linked = false;
    wait();
  });
}

void Link::fail(std::string problem) {
  ++status_.failures;
  ++failures_in_a_row_;
  if (problem != status_.problem) log::warning("{}: {}", status_.address.to_string(), problem);
  status_.problem = std::move(problem);
}

void Link::wait() {
  reader_.end();
  enter(State::kWaiting);
  subscribed_.clear();
  delivered_on_link_ = false;
  due_ = ended_ = now();
  if (failures_in_a_row_ > 0) {
    const Millis delay = kFirstRetry * (1 << std::min(failures_in_a_row_ - 1, kMaxDoublings));
    due_ += delay * std::uniform_int_distribution(75, 125)(context_.random) / 100;
  }
  // An attempt can fail and yet leave a link, which nothing would announce again.
  update();
}

void Link::stop() {
  const bool idle = device_ == nullptr || waiting();
  reader_.stop_polling();
  enter(idle ? State::kStopped : State::kStopping);
  if (idle) return;
  if (device_->telemetry.empty() || !device_->linked) return release();
  call_ = context_.bluez.call(Method::kStopNotify, device_->telemetry, kUnsubscribeTime,
                              [this](const Reply&) { release(); });
}

void Link::release() {
  if (!ours_) return finish_reading();
  call_ = context_.bluez.call(Method::kDisconnect, device_->path, kDisconnectTime,
                              [this](const Reply&) { finish_reading(); });
}

void Link::finish_reading() {
  if (reader_.reading()) {
    timer_ = after(kReadCheck, [this] { finish_reading(); });
    return;
  }
  reader_.end();
  enter(State::kStopped);
}

void Link::enter(State state) {
  state_ = state;
  call_.cancel();
  timer_.cancel();
  context_.changed();
}

bool Link::heard() const {
  return device_ != nullptr && device_->heard && *device_->heard > ended_;
}

Handle Link::after(Millis delay, std::function<void()> callback) {
  return context_.bluez.scheduler().after(delay, std::move(callback));
}

LinkStatus Link::status() const {
  LinkStatus status = status_;
  status.state = "waiting";
  if (connecting()) status.state = "connecting";
  if (state_ == State::kResolving || state_ == State::kSubscribing) status.state = "subscribing";
  if (streaming()) {
    status.state = "streaming";
    status.mtu = device_->mtu;
  }
  return status;
}

}  // namespace gaugeway::radio
