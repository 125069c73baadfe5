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
constexpr Millis kLongWait = 60s;
constexpr int kAbortsForInterference = 3;
constexpr int kSuspicionsToForget = 3;

}  // namespace

Link::Link(Context& context, Address address, bool listed)
    : context_(context),
      status_{address},
      reader_(context.bluez, context.settings.silence_timeout,
              [this](Reader::Bytes packet, bool valid) { deliver(packet, valid); }),
      listed_(listed),
      created_(now()),
      due_(created_),
      turn_{created_} {
  if (context.collector == nullptr) return;
  Visit::Host& host = *this;
  visit_ = std::make_unique<Visit>(context.bluez, *context.collector, host,
                                   static_cast<uint8_t>(context.random()));
}

void Link::attach(Device& device) {
  device_ = &device;
  status_.adapter = adapter_name(std::string_view(device.path).substr(0, device.path.rfind('/')));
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
  end_exchanges();
  timer_.cancel();
  device_ = nullptr;
}

void Link::update() {
  if (!device_->name.empty() && !ever_delivered()) status_.advertised_name = device_->name;
  if (status_.advertised_name.empty()) status_.advertised_name = device_->name;
  if (device_->rssi_dbm) status_.rssi_dbm = device_->rssi_dbm;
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
      if (is_resolved()) examine();
      break;
    case State::kPairing:
      // The reply to Pair says why a link dropped.
      break;
    case State::kSubscribing:
    case State::kStreaming:
    case State::kCollecting:
      if (!device_->linked) return dropped();
      if (!is_resolved() || device_->paths != in_use_ ||
          (context_.settings.bond && !device_->paired)) {
        end_exchanges();
        resolve();
      }
      break;
    default:
      break;
  }
}

bool Link::is_resolved() const {
  return device_->services_resolved.value_or(true) &&
         (!device_->paths.telemetry.empty() || offers_only_level());
}

void Link::signalled(std::string_view path, Reader::Bytes bytes) {
  if (stopped() || (context_.settings.bond && !device_->paired)) return;
  const Characteristics& paths = device_->paths;
  if (collecting()) {
    if (path == paths.history) return visit_->frame(bytes);
    if (path == paths.telemetry) visit_->prompt();
  }
  // BlueZ resumes a subscription by itself, before anything has been asked of the device.
  const bool streams = role() == Role::kStreams || (role() == Role::kUnknown && paths.info.empty());
  if (path == paths.telemetry && streams) reader_.signalled(*device_, bytes);
}

void Link::connect(Device& device, bool probe) {
  if (&device != device_) attach(device);
  enter(State::kConnecting);
  probing_ = probe;
  outcome_ = Outcome::kOther;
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
  if (reply.says("abort")) outcome_ = Outcome::kAborted;
  if (outcome_ == Outcome::kAborted && probing_) {
    wait();
    due_ = now() + kFirstRetry;
    return;
  }
  // An attempt on an absent device does not end this soon.
  device_->present = device_->present && !doubtful();
  aborts_in_a_row_ = outcome_ == Outcome::kAborted ? aborts_in_a_row_ + 1 : 0;
  if (aborts_in_a_row_ >= kAbortsForInterference) {
    fail(fmt::format(
        "Connections abort again and again ({}). The likely cause is Wi-Fi interference: use "
        "5 GHz Wi-Fi, Ethernet or a USB Bluetooth adapter on an extension lead. A weak signal or "
        "an adapter with no room for another link looks the same.{}",
        reply.cause(), key_advice()));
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
  outcome_ = Outcome::kUnanswered;
  device_->present = false;
  fail(heard(*device_)
           ? "It advertises but does not accept the connection. Move it closer, or restart it."
           : "It does not answer. Check that it has power, is in range and is not connected "
             "to something else.");
  disconnect(State::kCancelling, Method::kDisconnect);
}

void Link::linked() {
  ++status_.connections;
  outcome_ = Outcome::kLinked;
  device_->present = true;
  linked_at_ = now();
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
      return hang_up("It connects but does not list its services. Move it closer, or restart it." +
                         key_advice(),
                     false);
    }
    // A listed device may be anything, and has to stay out of the others' way.
    if (listed_ && !device_->has_service) shun();
    hang_up(listed_ && visit_
                ? "It has no telemetry characteristic and no battery level. Check its firmware."
                : "It has no telemetry characteristic. Check its firmware.",
            true);
  });
  update();
}

void Link::examine() {
  if (awaits_name_ && status_.advertised_name.empty()) return;
  if (context_.settings.bond && !device_->paired) return pair();
  in_use_ = device_->paths;
  if (visit_ && (offers_only_level() || !in_use_.info.empty())) {
    collect();
  } else {
    subscribe();
  }
}

void Link::subscribe() {
  enter(State::kSubscribing);
  role_ = Role::kStreams;
  turn_ = {now()};
  // The characteristic outlives a link, and no signal tells when the next one has another MTU.
  mtu_call_ = context_.bluez.call(Method::kGetMtu, in_use_.telemetry, kSubscribeTime,
                                  [this](const Reply& reply) {
                                    if (device_ != nullptr && reply.mtu) device_->mtu = reply.mtu;
                                  });
  const auto on_reply = [this](const Reply& reply) {
    if (reply.needs_bond()) return locked_out();
    // A characteristic that cannot notify can still be polled.
    if (!reply.ok() && !reply.says("InProgress") && !reply.says("Already") &&
        !reply.says("NotSupported")) {
      return hang_up(fmt::format("Cannot subscribe ({}). It will be tried again.{}", reply.cause(),
                                 reply.timed_out() ? bond_advice() : ""),
                     !reply.timed_out() && !reply.says("Not connected"));
    }
    enter(State::kStreaming);
    reader_.begin(*device_);
    watch_silence();
  };
  call_ = context_.bluez.call(Method::kStartNotify, in_use_.telemetry, kSubscribeTime, on_reply);
}

void Link::watch_silence() {
  // A packet moves the deadline without touching the timer, which keeps packets cheap.
  const Millis left = reader_.silent_at() - now();
  if (left > 0ms) {
    timer_ = after(std::min(left, context_.settings.silence_timeout), [this] { watch_silence(); });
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
    succeeded();
  }
  context_.receiver({status_.address, status_.advertised_name, packet, first});
}

void Link::succeeded() {
  status_.last_packet = now();
  delivered_on_link_ = true;
  failures_in_a_row_ = aborts_in_a_row_ = cache_suspicions_ = 0;
  status_.problem.clear();
}

void Link::end_exchanges() {
  reader_.end();
  if (visit_) visit_->end();
}

void Link::dropped() {
  end_exchanges();
  if (delivered_on_link_) {
    // Or else a device could keep the head of the queue by dropping its links.
    turn_.since = now();
    ++status_.failures;
    status_.problem = "The link dropped. It is being made anew.";
    log::info("{}: the link dropped", status_.address.to_string());
  } else {
    fail("The link drops before a packet comes. Move it closer, or check for Wi-Fi interference." +
         key_advice());
  }
  wait();
}

void Link::hang_up(std::string problem, bool suspect_cache) {
  end_exchanges();
  fail(std::move(problem));
  // Otherwise BlueZ would resume this subscription, sound or not, in place of a new one.
  for (const std::string* path : {&in_use_.telemetry, &in_use_.history}) {
    if (!path->empty()) context_.bluez.tell(Method::kStopNotify, *path);
  }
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
  if (++failures_in_a_row_ > 1) turn_.since = now();
  if (problem != status_.problem) log::warning("{}: {}", status_.address.to_string(), problem);
  status_.problem = std::move(problem);
}

void Link::wait() {
  end_exchanges();
  enter(State::kWaiting);
  in_use_ = {};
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
  if (visit_) visit_->end();
  enter(idle ? State::kStopped : State::kStopping);
  if (idle) return;
  if (role() == Role::kVisited || device_->paths.telemetry.empty() || !device_->linked)
    return release();
  call_ = context_.bluez.call(Method::kStopNotify, device_->paths.telemetry, kUnsubscribeTime,
                              [this](const Reply&) { release(); });
}

void Link::release() {
  const bool has_history = role() == Role::kVisited && !offers_only_level();
  if (!ours_ && !has_history) return finish_reading();
  call_ = context_.bluez.call(Method::kDisconnect, device_->path, kDisconnectTime,
                              [this](const Reply&) { finish_reading(); });
}

void Link::finish_reading() {
  if (reader_.reading()) {
    timer_ = after(kReadCheck, [this] { finish_reading(); });
    return;
  }
  end_exchanges();
  enter(State::kStopped);
}

void Link::enter(State state) {
  state_ = state;
  call_.cancel();
  timer_.cancel();
  context_.changed();
}

Handle Link::after(Millis delay, std::function<void()> callback) {
  return context_.bluez.scheduler().after(delay, std::move(callback));
}

LinkStatus Link::status() const {
  LinkStatus status = status_;
  status.state = "waiting";
  if (connecting()) status.state = "connecting";
  if (state_ == State::kResolving || state_ == State::kSubscribing) status.state = "subscribing";
  if (state_ == State::kPairing) status.state = "pairing";
  if (streaming() || collecting()) {
    status.state = streaming() || visit_->is_settled() ? "streaming" : "collecting";
    status.mtu = device_->mtu;
  } else if ((waiting() || leaving()) && role_ == Role::kVisited && status.problem.empty()) {
    status.state = "resting";
  }
  if (status.state == "waiting" && status.problem.empty() && now() > due() + kLongWait &&
      role() == Role::kStreams && device_ != nullptr && device_->present) {
    status.problem = "It has no history, and no link is free for it. Add an adapter.";
  }
  return status;
}

}  // namespace gaugeway::radio
