#include "radio/reader.hpp"

#include <algorithm>
#include <utility>

#include "gaugeway/protocol/packet.hpp"

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;
using protocol::DecodeStatus;

constexpr int kDefaultMtu = 23;
constexpr int kNotificationHeader = 3;
constexpr size_t kDefaultPayload = kDefaultMtu - kNotificationHeader;
constexpr size_t kMaxCutWaiting = 16;
constexpr Millis kReadTime = 5s;
constexpr Millis kWaitForNotification = 1s;
/// The polling of a link that has room for notifications and has shown no need of it.
constexpr Millis kIdlePoll = 5s;
/// Malformed packets keep a link for this many times the patience.
constexpr int kMalformedGrace = 4;
constexpr uint32_t kMaxUndatedAgeMs = 10'000;

struct Decoded {
  explicit Decoded(Reader::Bytes bytes)
      : status(protocol::decode(bytes.data(), bytes.size(), packet)) {}

  bool valid() const { return status == DecodeStatus::kOk; }
  bool has_uptime() const {
    return valid() && (packet.status_flags & protocol::kUptimeFailed) == 0;
  }

  protocol::Packet packet;
  DecodeStatus status;
};

bool same(Reader::Bytes a, Reader::Bytes b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end());
}

bool starts_with(Reader::Bytes whole, Reader::Bytes start) {
  return whole.size() >= start.size() && same(whole.first(start.size()), start);
}

/// A read in two parts can join one sample's head to the next one's tail, so the head decides.
bool same_sample(Reader::Bytes read, Reader::Bytes earlier) {
  return Decoded(read).has_uptime() ? starts_with(earlier, read.first(kDefaultPayload))
                                    : same(read, earlier);
}

bool same_second_part(Reader::Bytes a, Reader::Bytes b) {
  constexpr size_t kFirstPart = kDefaultMtu - 1;
  return std::min(a.size(), b.size()) > kFirstPart &&
         same(a.subspan(kFirstPart), b.subspan(kFirstPart));
}

}  // namespace

Reader::Reader(Bluez& bluez, Millis silence_timeout, Deliver deliver)
    : bluez_(bluez), deliver_(std::move(deliver)), pace_(silence_timeout) {}

void Reader::begin(const Device& device) {
  link_.device = &device;
  pace_.link_started(bluez_.scheduler().now());
  link_.polls = !link_.notifies;
  if (!device.mtu) return schedule_poll(kWaitForNotification);
  schedule_poll(mtu_is_ample() ? idle_poll() : 0ms);
}

void Reader::signalled(const Device& device, Bytes bytes) {
  if (link_.device == nullptr) pace_.link_started(bluez_.scheduler().now());
  link_.device = &device;
  if (link_.reading && !is_cut(bytes)) {
    // The echo is the last signal before the reply, so any before it was a notification.
    const auto earlier = std::exchange(link_.maybe_echo, Packet(bytes.begin(), bytes.end()));
    if (earlier) notified(*earlier);
  } else if (!link_.reading && link_.last_read && same(bytes, *link_.last_read)) {
    // A late echo, or a notification that a read overtook.
    if (const auto undated = std::exchange(link_.undated, {})) accept(*undated);
  } else {
    notified(bytes);
  }
}

void Reader::notified(Bytes bytes) {
  const bool cut = is_cut(bytes);
  if (cut || Decoded(bytes).valid()) {
    link_.notifies = true;
    stop_polling();
  }
  if (!cut) {
    // On a link with room for notifications, a value that was only read predates them.
    if (!link_.device->mtu || mtu_is_ample()) link_.undated.reset();
    link_.last_read.reset();
    return accept(bytes);
  }
  if (link_.cut.size() == kMaxCutWaiting) give_up_cut(1);
  link_.cut.emplace_back(bytes.begin(), bytes.end());
  read();
}

void Reader::read() {
  if (link_.reading || link_.device->paths.telemetry.empty()) return;
  link_.reading = true;
  link_.cut_before_read = link_.cut.size();
  link_.read = bluez_.call(Method::kReadValue, link_.device->paths.telemetry, kReadTime,
                           [this](const Reply& reply) { on_read(reply); });
}

void Reader::on_read(const Reply& reply) {
  const auto signal = std::exchange(link_.maybe_echo, {});
  const bool echoed = signal && reply.ok() && *signal == reply.value;
  if (signal && !echoed) notified(*signal);
  link_.reading = false;
  if (!reply.ok()) {
    give_up_cut(link_.cut.size());
    return schedule_poll(reply.timed_out() ? 0ms : kWaitForNotification);
  }

  const Packet& value = reply.value;
  const auto completed = std::find_if(link_.cut.begin(), link_.cut.end(),
                                      [&](const Packet& cut) { return starts_with(value, cut); });
  if (completed == link_.cut.end()) {
    // The device has moved on, except that a notification during the read may be the newer.
    give_up_cut(std::min(link_.cut_before_read, link_.cut.size()));
    if (link_.cut.empty()) take_read(value, false);
  } else {
    give_up_cut(completed - link_.cut.begin());
    const Packet head = link_.cut.front();
    std::erase(link_.cut, head);
    // A newer notification during the read means that its second part may be the newer sample's.
    if (link_.cut.empty()) {
      take_read(value, true);
    } else if (!starts_with(last_, head)) {
      accept(head);
    }
  }
  if (!link_.cut.empty()) return read();
  const bool idle = mtu_is_ample() && !link_.reads_bring_news;
  schedule_poll(idle ? idle_poll() : pace_.poll_period(bluez_.scheduler().now()));
}

void Reader::take_read(const Packet& value, bool announced) {
  const auto before = std::exchange(link_.last_read, value);
  const Decoded decoded(value);
  if (decoded.status == DecodeStatus::kNoSampleYet || same_sample(value, last_)) return;
  if (!announced && before && same_sample(value, *before)) {
    link_.undated_is_whole = true;
    // Beside earlier packets, its uptime dates it.
    if (last_.empty()) return;
    if (const auto undated = std::exchange(link_.undated, {})) accept(*undated);
    return;
  }
  if (!announced && !before && decoded.valid() && !link_.notifies) {
    link_.undated = value;
    link_.undated_is_whole = false;
    return;
  }
  link_.reads_bring_news = link_.reads_bring_news || decoded.valid();
  accept(value);
}

void Reader::give_up_cut(size_t count) {
  for (; count > 0; --count) {
    const Packet cut = std::move(link_.cut.front());
    link_.cut.erase(link_.cut.begin());
    if (!starts_with(last_, cut)) accept(cut);
  }
}

void Reader::accept(Bytes bytes) {
  const Instant now = bluez_.scheduler().now();
  const Decoded decoded(bytes);
  if (!decoded.valid()) {
    link_.malformed_at = now;
    return deliver_(bytes, false);
  }
  if (const auto undated = std::exchange(link_.undated, {})) {
    const uint32_t age_ms = decoded.packet.uptime_ms - Decoded(*undated).packet.uptime_ms;
    const bool whole = link_.undated_is_whole || !same_second_part(*undated, bytes);
    if (whole && age_ms > 0 && age_ms <= kMaxUndatedAgeMs) deliver_(*undated, true);
  }
  link_.malformed_at.reset();
  if (!decoded.has_uptime() || !same(bytes, last_)) pace_.packet(now);
  last_.assign(bytes.begin(), bytes.end());
  deliver_(bytes, true);
}

void Reader::schedule_poll(Millis delay) {
  if (link_.polls) link_.poll = bluez_.scheduler().after(delay, [this] { read(); });
}

Millis Reader::idle_poll() const {
  // It takes two reads to see a change, and they must fit in before the link counts as silent.
  return std::min(kIdlePoll, pace_.patience() / 3);
}

void Reader::stop_polling() {
  link_.polls = false;
  link_.poll.cancel();
}

void Reader::end() {
  give_up_cut(link_.cut.size());
  const auto signal = std::exchange(link_.maybe_echo, {});
  if (signal) take_read(*signal, false);
  link_ = {};
}

Instant Reader::silent_at() const {
  const Millis patience = pace_.patience();
  const Instant quiet_since = pace_.quiet_since();
  return std::min(std::max(link_.malformed_at.value_or(quiet_since), quiet_since) + patience,
                  quiet_since + kMalformedGrace * patience);
}

bool Reader::is_cut(Bytes bytes) const {
  const size_t room = link_.device->mtu.value_or(kDefaultMtu) - kNotificationHeader;
  if (bytes.empty() || (bytes.size() != room && bytes.size() != kDefaultPayload)) return false;
  return bytes[0] > protocol::kLatestVersion || bytes.size() < protocol::packet_size(bytes[0]);
}

bool Reader::mtu_is_ample() const {
  return link_.device->mtu.value_or(0) >= int{protocol::kMaxPacketSize} + kNotificationHeader;
}

}  // namespace gaugeway::radio
