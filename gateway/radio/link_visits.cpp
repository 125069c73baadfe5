// The part of Link that pairs, and that visits a device in place of streaming from it.

#include <algorithm>
#include <utility>

#include "base/log.hpp"
#include "radio/link.hpp"

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

constexpr Millis kCallTime = 5s;
/// The Security Manager Protocol's own limit is 30 s.
constexpr Millis kPairTime = 35s;
/// A long backlog keeps a link that another device waits for this long. One that has yet to give a
/// reply has until its request runs out of time.
constexpr Millis kSlice = 10s;
constexpr Millis kFirstShun = 5s;
constexpr int kMostShunDoublings = 6;

}  // namespace

Link::Role Link::role() const {
  if (!visit_) return Role::kStreams;
  // BlueZ remembers characteristics from earlier runs, and can announce new ones singly, after the
  // link has begun to stream. A live packet would then hide the older samples of the history.
  const bool has_history = device_ != nullptr && !device_->paths.history.empty() &&
                           !device_->paths.info.empty() && !visit_->denies_history();
  return has_history ? Role::kVisited : role_;
}

bool Link::offers_only_level() const {
  return visit_ && listed_ && !device_->has_service && !device_->paths.level.empty();
}

bool Link::keep(Device& device) {
  if (device.trusted || std::exchange(device.trust_asked, true)) return false;
  context_.bluez.tell(Method::kTrust, device.path);
  return true;
}

void Link::pair() {
  enter(State::kPairing);
  call_ = context_.bluez.call(Method::kPair, device_->path, kPairTime, [this](const Reply& reply) {
    if (reply.ok() || reply.says("AlreadyExists")) {
      log::info("{}: paired", status_.address.to_string());
      device_->paired = true;
      return resolve();
    }
    shun();
    hang_up(fmt::format("Cannot pair ({}), and with `bond` on nothing is taken from a device that "
                        "is not paired. Check that its firmware offers bonding, and has room for "
                        "this gateway's key.",
                        reply.cause()),
            false);
  });
}

std::string Link::key_advice() const {
  if (!device_->paired) return {};
  return fmt::format(" If it has lost its key, run `bluetoothctl remove {}` and pair again.",
                     status_.address.to_string());
}

std::string Link::bond_advice() const {
  return device_->paired ? key_advice()
                         : " If it gives its data only to a bonded gateway, run with `--bond`.";
}

void Link::unanswered() {
  shun();
  hang_up("It connects but does not answer." + bond_advice(), false);
}

void Link::await_turn(Millis round) {
  if (role() != Role::kVisited || status_.last_visit || std::exchange(announced_, true)) return;
  context_.collector->expect_every(status_.address, round);
}

void Link::locked_out() {
  shun();
  hang_up(device_->paired ? "It does not accept this gateway's bond." + key_advice()
                          : "It gives its data only to a bonded gateway. Run with `--bond`.",
          false);
}

void Link::collect() {
  enter(State::kCollecting);
  if (offers_only_level()) {
    role_ = Role::kVisited;
    return visit_->read_level(in_use_.level);
  }
  mtu_call_ = context_.bluez.call(Method::kGetMtu, in_use_.telemetry, kCallTime,
                                  [this](const Reply& reply) {
                                    if (device_ != nullptr && reply.mtu) device_->mtu = reply.mtu;
                                  });
  if (!in_use_.history.empty() && role_ != Role::kStreams) role_ = Role::kVisited;
  visit_->begin(in_use_);
}

Sender Link::sender() const {
  return {status_.address, status_.advertised_name};
}

void Link::stream_instead() {
  visit_->keep_to_totals();
  subscribe();
}

void Link::collected() {
  const bool first = !delivered_on_link_;
  if (first && status_.last_visit && offences_ == 0) last_absence_ = now() - *status_.last_visit;
  role_ = Role::kVisited;
  // A fault that comes after sound replies stands until the device has been caught up with.
  std::string problem = offences_ > 0 ? std::move(status_.problem) : "";
  succeeded();
  status_.problem = std::move(problem);
  status_.last_visit = now();
  status_.backlog = visit_->backlog();
  if (first) context_.changed();
}

Instant Link::may_leave_at() const {
  if (visit_->is_settled()) return linked_at_;
  return delivered_on_link_ ? linked_at_ + kSlice : Instant::max();
}

void Link::settled() {
  offences_ = 0;
  status_.problem.clear();
  if (offers_only_level()) {
    const Millis period = context_.settings.level_interval;
    context_.collector->expect_every(status_.address, std::max(period, last_absence_));
    turn_ = {now(), now() + period};
    if (ours_ || !device_->paired) return disconnect(State::kDisconnecting, Method::kDisconnect);
    // Something else uses this link, as it would a keyboard's.
    wait();
    due_ = turn_.earliest;
    return update();
  }
  if (wish(visit_->info().value_or(protocol::DeviceInfo{}))) return leave(0ms);
  context_.changed();
  // After the plan, which may have a better use for the link.
  timer_ = after(1ms, [this] { visit_->hold(); });
}

void Link::leave(Millis round) {
  if (collecting()) {
    const uint32_t backlog = visit_->backlog().value_or(0);
    turn_ = next_turn(now(), visit_->info().value_or(protocol::DeviceInfo{}), backlog);
    // Samples that the collector refuses are not worth hurrying back for.
    if (backlog > 0 && visit_->is_settled()) turn_.earliest = now() + kSlice;
    context_.collector->expect_every(
        status_.address, std::max<Millis>({round, turn_.earliest - now(), last_absence_}));
  } else {
    log::warning("{}: it gives up its link, so that other devices can be visited",
                 status_.address.to_string());
  }
  end_exchanges();
  disconnect(State::kDisconnecting, Method::kDisconnect);
}

void Link::misbehaved(std::string_view cause) {
  // Not `cause` itself, which the end of the visit destroys.
  std::string problem =
      fmt::format("Nothing more is taken for now: {}. Check its firmware.", cause);
  shun();
  hang_up(std::move(problem), true);
}

void Link::shun() {
  turn_ = {now(), now() + kFirstShun * (1 << std::min(offences_, kMostShunDoublings))};
  offences_ = std::min(offences_ + 1, kMostShunDoublings);
}

}  // namespace gaugeway::radio
