#include "radio/visit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;
using protocol::DeviceInfo;

constexpr Millis kCallTime = 10s;
constexpr Millis kFrameTime = 4s;
constexpr Millis kReplyTime = 15s;
/// A call fails a moment before BlueZ tells that the link has dropped, which is no misbehaviour.
constexpr Millis kDropNotice = 500ms;
constexpr Millis kLeastPoll = 50ms;
constexpr Millis kMostPoll = 15s;
constexpr Millis kUnknownInterval = 2s;
constexpr Millis kTotalsPeriod = 60s;
/// Totals wait this long for a backlog to clear, or for a first packet to take their time from.
constexpr Millis kTotalsPatience = 5s;
constexpr int kRetries = 2;
constexpr int kTotalsTries = 3;
constexpr int kMostStrays = 4 * protocol::kMostFrames;
/// A device may give this many ringfuls at once, and then twice its rate or kLeastRate a second.
constexpr double kRings = 4;
constexpr double kLeastRing = 1024;
constexpr double kMostRing = 1 << 20;
constexpr double kLeastRate = 100;
/// What a reply that leaves a backlog counts as, however few samples it has.
constexpr size_t kLeastCharge = 16;

}  // namespace

Visit::Visit(Bluez& bluez, Collector& collector, Host& host, uint8_t first_token)
    : bluez_(bluez), collector_(collector), host_(host), token_(first_token) {}

void Visit::begin(const Characteristics& paths) {
  link_ = {.paths = paths, .totals_due = now(), .active = true};
  // A reply's head tells whether the information is still that of the device's boot.
  if (described_boot_ && has_history()) return subscribe();
  read_info([this] { subscribe(); });
}

void Visit::end() {
  link_ = {};
}

bool Visit::has_history() const {
  return info_ && (info_->flags & DeviceInfo::kHasHistory) != 0 && !link_.paths.history.empty();
}

bool Visit::has_totals() const {
  return info_ && (info_->flags & DeviceInfo::kHasTotals) != 0 && !link_.paths.totals.empty();
}

void Visit::read_info(std::function<void()> then) {
  const auto on_reply = [this, then = std::move(then)](const Reply& reply) {
    if (!reply.ok()) return refused("its information cannot be read", reply);
    DeviceInfo info;
    if (!protocol::decode(reply.value.data(), reply.value.size(), info)) {
      constexpr std::string_view kCause = "its information is malformed";
      if (!link_.paths.history.empty()) return fault(kCause);
      collector_.malformed(host_.sender(), kCause);
      return host_.stream_instead();
    }
    if (info_ != info) collector_.describe(host_.sender(), info);
    info_ = info;
    described_boot_ = info.boot_id;
    denies_history_ = !link_.paths.history.empty() && !has_history();
    has_history() ? then() : host_.stream_instead();
  };
  link_.call = bluez_.call(Method::kReadValue, link_.paths.info, kCallTime, on_reply);
}

void Visit::subscribe() {
  link_.call =
      bluez_.call(Method::kStartNotify, link_.paths.history, kCallTime, [this](const Reply& reply) {
        if (reply.ok() || reply.says("InProgress") || reply.says("Already")) return request();
        refused("its history cannot be subscribed to", reply);
      });
}

void Visit::request() {
  const Cursor cursor = collector_.cursor(host_.sender().address);
  const protocol::HistoryRequest request{++token_, link_.most_frames, cursor.log_id, cursor.next};
  uint8_t bytes[protocol::kRequestSize];
  protocol::encode(request, bytes);
  assembler_.expect(request);
  link_.asked = now();
  link_.answered.reset();
  link_.awaiting = true;
  link_.idle = link_.prompted = false;
  link_.strays = 0;
  // The frames can overtake the write's reply, and BlueZ refuses a write while another is open.
  const auto on_reply = [this](const Reply& reply) {
    if (reply.ok() || !link_.awaiting) return;
    if (!reply.says("InProgress")) return refused("it refuses a request for history", reply);
    link_.timer = bluez_.scheduler().after(kDropNotice, [this] { retry("it is always busy"); });
  };
  link_.call = bluez_.call(Method::kWriteValue, link_.paths.history, kReplyTime, on_reply,
                           {std::begin(bytes), std::end(bytes)});
  await_frame();
}

void Visit::await_frame() {
  const Millis left = link_.asked + kReplyTime - now();
  link_.timer = bluez_.scheduler().after(std::min(left, kFrameTime), [this, left] {
    // Silence is slow to find out, so it gets one more try only.
    link_.retries += left < kFrameTime ? kRetries : link_.retries;
    retry("a request for history is not answered in time");
  });
}

void Visit::retry(std::string_view cause) {
  if (++link_.retries > kRetries) return fault(cause);
  link_.most_frames = std::max<uint8_t>(link_.most_frames / 2, protocol::kLeastFrames);
  request();
}

void Visit::frame(std::span<const uint8_t> bytes) {
  if (!link_.active) return;
  switch (link_.awaiting ? assembler_.add(bytes) : Assembler::Step::kStray) {
    case Assembler::Step::kStray:
      if (++link_.strays > kMostStrays) fault("it sends history that was not asked for");
      return;
    case Assembler::Step::kMore:
      if (!link_.answered) link_.answered = now();
      return await_frame();
    case Assembler::Step::kWhole:
      return whole();
    case Assembler::Step::kMissed:
      return retry("a reply's frames are missing or out of order");
    case Assembler::Step::kUnending:
      return fault("a reply does not end");
    case Assembler::Step::kMisshapen:
      return fault("a frame has an impossible size");
  }
}

void Visit::whole() {
  link_.awaiting = false;
  link_.retries = 0;
  link_.timer.cancel();
  const auto contents = assembler_.take();
  if (!contents) return fault(contents.error().message);
  // The head was made before the first frame left.
  const Instant answered = link_.answered.value_or(now());
  if (contents->head.boot_id == described_boot_) return hand_over(*contents, answered);
  read_info([this, held = *contents, answered] {
    described_boot_ = held.head.boot_id;
    hand_over(held, answered);
  });
}

void Visit::hand_over(const Assembler::Contents& contents, Instant answered) {
  const protocol::HistoryHead& head = contents.head;
  if (!afford(0)) return fault("it sends more history than it can have");
  const Sender sender = host_.sender();
  const Cursor before = collector_.cursor(sender.address);
  collector_.take(sender, HistoryReply{head, link_.asked, answered, contents.samples});
  const Cursor after = collector_.cursor(sender.address);
  const uint32_t next = after.log_id == head.log_id ? after.next : 0;
  backlog_ = head.next - std::clamp(next, head.oldest, head.next);
  const bool behind = backlog_ > 0U;
  const bool moved = after != before;
  link_.empty_replies = behind && contents.samples.empty() ? link_.empty_replies + 1 : 0;
  if (link_.empty_replies > kRetries) return fault("it withholds samples that it claims to have");
  if (moved && !afford(std::max(contents.samples.size(), behind ? kLeastCharge : 0))) {
    return fault("it sends more history than it can have");
  }
  host_.collected();
  const bool more = behind && (moved || contents.samples.empty());
  if (has_totals() && now() >= link_.totals_due + (more ? kTotalsPatience : 0ms)) {
    link_.totals_due = now() + kTotalsPeriod;
    return read_totals(kTotalsTries, [this, more] { carry_on(more); });
  }
  carry_on(more);
}

bool Visit::afford(size_t samples) {
  const DeviceInfo info = info_.value_or(DeviceInfo{});
  const double per_second = std::max(kLeastRate, info.interval_ms > 0 ? 2e3 / info.interval_ms : 0);
  const double seconds = std::chrono::duration<double>(now() - overdraft_at_).count();
  overdraft_at_ = now();
  overdraft_ = std::max(0.0, overdraft_ - seconds * per_second) + static_cast<double>(samples);
  const double ring = info.history_samples > 0 ? info.history_samples : kMostRing;
  return overdraft_ <= kRings * std::clamp(ring, kLeastRing, kMostRing);
}

void Visit::keep_to_totals() {
  link_ = {.paths = link_.paths};
  if (has_totals()) poll_totals(kTotalsPatience);
}

void Visit::poll_totals(Millis delay) {
  link_.timer = bluez_.scheduler().after(
      delay, [this] { read_totals(kTotalsTries, [this] { poll_totals(kTotalsPeriod); }); });
}

void Visit::read_totals(int tries_left, std::function<void()> then) {
  const auto on_reply = [this, tries_left, then = std::move(then)](const Reply& reply) {
    protocol::Totals totals;
    if (reply.ok() && protocol::decode(reply.value.data(), reply.value.size(), totals)) {
      collector_.take(host_.sender(), totals);
    } else if (reply.ok() && !reply.value.empty()) {
      if (tries_left > 1) return read_totals(tries_left - 1, then);
      collector_.malformed(host_.sender(), "its totals are malformed");
    }
    then();
  };
  link_.call = bluez_.call(Method::kReadValue, link_.paths.totals, kFrameTime, on_reply);
}

void Visit::carry_on(bool more) {
  if (more) return request();
  link_.idle = true;
  if (link_.held) return schedule_request();
  link_.settled = true;
  host_.settled();
}

void Visit::hold() {
  link_.held = true;
  // Polling stands in if this fails, or if the link's MTU has no room for the packets.
  link_.prompt_call =
      bluez_.call(Method::kStartNotify, link_.paths.telemetry, kCallTime, [](const Reply&) {});
  schedule_request();
}

void Visit::prompt() {
  link_.prompts = true;
  if (!std::exchange(link_.prompted, true) && link_.held && link_.idle) schedule_request();
}

void Visit::schedule_request() {
  const Millis interval =
      info_ && info_->interval_ms > 0 ? Millis(info_->interval_ms) : kUnknownInterval;
  Millis period = std::clamp(link_.prompts ? 2 * interval : interval, kLeastPoll, kMostPoll);
  if (link_.prompted) period = kLeastPoll;
  // The collector is refusing samples.
  if (backlog_ > 0U) period = kUnknownInterval;
  link_.timer = bluez_.scheduler().after(std::max<Millis>(link_.asked + period - now(), 0ms),
                                         [this] { request(); });
}

void Visit::read_level(const std::string& path) {
  link_ = {};
  link_.call = bluez_.call(Method::kReadValue, path, kCallTime, [this](const Reply& reply) {
    if (!reply.ok()) return refused("its battery level cannot be read", reply);
    if (reply.value.size() != 1 || reply.value[0] > 100) {
      return fault("its battery level is not a percentage");
    }
    collector_.take_level(host_.sender(), reply.value[0]);
    host_.collected();
    host_.settled();
  });
}

void Visit::refused(std::string_view what, const Reply& reply) {
  if (reply.needs_bond()) return host_.locked_out();
  if (reply.timed_out() && !link_.awaiting) return host_.unanswered();
  link_.awaiting = false;
  link_.timer = bluez_.scheduler().after(
      kDropNotice, [this, cause = fmt::format("{} ({})", what, reply.cause())] { fault(cause); });
}

void Visit::fault(std::string_view cause) {
  described_boot_.reset();
  collector_.malformed(host_.sender(), cause);
  host_.misbehaved(cause);
}

}  // namespace gaugeway::radio
