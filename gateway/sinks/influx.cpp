#include "sinks/influx.hpp"

#include <algorithm>
#include <random>
#include <utility>

#include "base/log.hpp"
#include "sinks/influx_delivery.hpp"
#include "sinks/influx_handshake.hpp"

namespace gaugeway::sinks {
namespace {

using namespace std::chrono_literals;

constexpr Millis kFirstBackOff = 500ms;
constexpr Millis kMaxBackOff = 30s;
constexpr Millis kMaxRetryAfter = 5min;
constexpr Millis kStopTime = 3s;
constexpr Millis kCheckTime = 10s;
/// The feed can fill with no commit, as when its wait for the clock ends.
constexpr Millis kIdlePoll = 5s;
constexpr Millis kReminder = 10min;
/// After this many batches, a request size that was cut is doubled again.
constexpr int kBatchesToGrow = 100;

/// Lets a message through when its subject changes, and otherwise once in a while.
class Reminder {
 public:
  bool due(const std::string& subject, Instant now) {
    if (subject == subject_ && now - last_ < kReminder) return false;
    subject_ = subject;
    last_ = now;
    return true;
  }

 private:
  std::string subject_;
  Instant last_;
};

class InfluxSink final : public Sink {
 public:
  InfluxSink(Scheduler& scheduler, std::unique_ptr<Http> http, const InfluxSettings& settings,
             Feed& feed, std::unique_ptr<Reporter> reporter, uint32_t seed)
      : scheduler_(scheduler),
        http_(std::move(http)),
        settings_(settings),
        feed_(feed),
        reporter_(std::move(reporter)),
        handshake_(settings, true),
        max_lines_(settings.batch_size),
        random_(seed) {
    status_.target = fmt::format("{} ({})", settings.url, settings.bucket);
    resume_in(0ms, State::kBusy);
  }

  void wake() override {
    if (state_ == State::kIdle) resume_in(0ms, State::kBusy);
  }

  void stop(std::function<void()> done) override {
    on_stopped_ = std::move(done);
    if (state_ == State::kStopped || state_ == State::kToldToWait) return finish();
    if (!stopping_) deadline_ = scheduler_.after(kStopTime, [this] { finish(); });
    stopping_ = true;
    if (reporter_) reporter_->stopping();
    if (state_ != State::kBusy) resume_in(0ms, State::kBusy);
  }

  SinkStatus status() const override { return status_; }

 private:
  enum class State { kBusy, kIdle, kBackingOff, kToldToWait, kStopped };

  void resume_in(Millis delay, State meanwhile) {
    if (stopping_ && meanwhile != State::kBusy) return finish();
    state_ = meanwhile;
    timer_ = scheduler_.after(delay, [this] {
      state_ = State::kBusy;
      proceed();
    });
  }

  void proceed() {
    if (handshake_.ready()) return take();
    auto request = handshake_.request();
    if (!request) return back_off(handshake_.failure());
    send(std::move(*request), [this](const Response& response) {
      handshake_.answer(response);
      if (!handshake_.server().empty()) status_.server = handshake_.server();
      proceed();
    });
  }

  template <typename Then>
  void send(Request request, Then then) {
    log::debug("InfluxDB: {} with {} bytes", request.url, request.body ? request.body->size() : 0);
    http_->send(std::move(request), [this, then](const Response& response) {
      log::debug("InfluxDB: status {}", response.status);
      retry_after_ = std::min(response.retry_after, kMaxRetryAfter);
      then(response);
    });
  }

  void take() {
    // Lines beyond a batch that is held can show whether the fault is its own.
    auto batch = feed_.take(held_ ? 4 * max_lines_ + 16 : max_lines_);
    if (!batch) {
      return back_off(
          {Reply::Kind::kServerError, "the store cannot be read", batch.error().message});
    }
    if (batch->empty()) {
      if (handshake_.proven() && (failures_ > 0 || !announced_)) working();
      if (!report()) resume_in(kIdlePoll, State::kIdle);
      return;
    }
    if (reporter_) reporter_->saw(*batch);
    delivery_ = std::make_unique<Delivery>(*batch, max_lines_);
    // Its memory is free before the request needs more.
    *batch = Batch();
    may_have_arrived_ = false;
    deliver();
  }

  void deliver() {
    if (delivery_->finished()) return delivery_->held() ? hold() : delivered();
    send(handshake_.write(delivery_->next()), [this](const Response& response) {
      const Reply reply = read_reply(response, settings_);
      may_have_arrived_ |= reply.may_have_stored;
      if (delivery_->answer(reply)) return deliver();
      give_back();
      // The link or the server may be too slow for a whole batch.
      if (response.failure == Response::Failure::kTimeout) {
        max_lines_ = std::max(max_lines_ / 2, std::min<size_t>(max_lines_, 100));
      }
      handshake_.refused(reply);
      proceed();
    });
  }

  void give_back() {
    delivery_.reset();
    feed_.give_back(may_have_arrived_);
  }

  void hold() {
    Reply reply = delivery_->refused().back().reply;
    reply.cause = "every line is refused, and none is blamed: " + reply.cause;
    held_ = true;
    max_lines_ = settings_.batch_size;
    give_back();
    back_off(reply);
  }

  void delivered() {
    const auto delivery = std::move(delivery_);
    size_t count = 0;
    for (const Delivery::Refused& refused : delivery->refused()) {
      feed_.set_aside(refused.text, refused.reply.cause, refused.count);
      count += refused.count;
    }
    feed_.delivered();
    working();
    if (delivery->accepted_any()) status_.last_success = scheduler_.now();
    if (count > 0) report_set_aside(count, delivery->refused().front().reply);

    if (delivery->max_lines() < max_lines_) batches_at_size_ = 0;
    max_lines_ = delivery->max_lines();
    if (++batches_at_size_ == kBatchesToGrow) {
      batches_at_size_ = 0;
      max_lines_ = std::min(2 * max_lines_, settings_.batch_size);
    }
    // A stop has little time, and the samples come first.
    if (stopping_ || !report()) resume_in(0ms, State::kBusy);
  }

  /// False if none is due.
  bool report() {
    std::string lines = reporter_ ? reporter_->next(max_lines_) : "";
    if (lines.empty()) return false;
    send(handshake_.write(std::move(lines)), [this](const Response& response) {
      const Reply reply = read_reply(response, settings_);
      // An outage is for the samples to tell of.
      if (reply.kind != Reply::Kind::kStored && reply.kind <= Reply::Kind::kTooLarge &&
          report_log_.due(reply.remedy, scheduler_.now())) {
        log::warning("InfluxDB at {} refuses the gateway's reports: {}", status_.target,
                     reply.cause);
      }
      const Millis asked = std::exchange(retry_after_, 0ms);
      resume_in(asked, asked > 0ms ? State::kToldToWait : State::kBusy);
    });
    return true;
  }

  void report_set_aside(size_t count, const Reply& reply) {
    set_aside_ += count;
    status_.problem = fmt::format("points refused and set aside ({} since the start): {}",
                                  set_aside_, reply.problem());
    if (refusal_log_.due(reply.remedy, scheduler_.now())) {
      log::error("InfluxDB at {}: {}", status_.target, status_.problem);
    }
  }

  void working() {
    if (!std::exchange(announced_, true)) {
      log::info("writing to {} at {}", status_.server, status_.target);
    }
    status_.problem.clear();
    failures_ = 0;
    held_ = false;
  }

  void back_off(const Reply& reply) {
    status_.problem = reply.problem();
    if (failure_log_.due(reply.remedy, scheduler_.now())) {
      log::warning("cannot write to InfluxDB at {}: {}. The data is kept until it can be sent",
                   status_.target, status_.problem);
      announced_ = false;
    }
    const Millis longest = std::min(kFirstBackOff * (1 << failures_), kMaxBackOff);
    failures_ = std::min(failures_ + 1, 10);
    const Millis delay{
        std::uniform_int_distribution(longest.count() / 2, longest.count())(random_)};
    // The server that comes back may be another.
    handshake_ = Handshake(settings_, true);
    const Millis asked = std::exchange(retry_after_, 0ms);
    resume_in(std::max(delay, asked), asked > 0ms ? State::kToldToWait : State::kBackingOff);
  }

  void finish() {
    http_->cancel();
    may_have_arrived_ = true;
    if (delivery_) give_back();
    state_ = State::kStopped;
    deadline_.cancel();
    timer_ = scheduler_.after(0ms, std::exchange(on_stopped_, {}));
  }

  Scheduler& scheduler_;
  std::unique_ptr<Http> http_;
  const InfluxSettings settings_;
  Feed& feed_;
  std::unique_ptr<Reporter> reporter_;  ///< May be null.
  Handshake handshake_;
  State state_ = State::kBusy;
  SinkStatus status_;

  std::unique_ptr<Delivery> delivery_;  ///< While a batch is out.
  bool may_have_arrived_ = false;
  bool held_ = false;
  size_t max_lines_;
  int batches_at_size_ = 0;

  int failures_ = 0;
  Millis retry_after_{0};
  std::minstd_rand random_;

  bool announced_ = false;
  size_t set_aside_ = 0;
  Reminder failure_log_;
  Reminder refusal_log_;
  Reminder report_log_;

  bool stopping_ = false;
  std::function<void()> on_stopped_;
  Handle timer_;
  Handle deadline_;
};

}  // namespace

std::unique_ptr<Sink> start_influx(EventLoop& loop, const InfluxSettings& settings, Feed& feed,
                                   std::unique_ptr<Reporter> reporter) {
  return start_influx(loop, make_http(loop, settings.timeout, settings.ca_file), settings, feed,
                      std::move(reporter), std::random_device{}());
}

std::unique_ptr<Sink> start_influx(Scheduler& scheduler, std::unique_ptr<Http> http,
                                   const InfluxSettings& settings, Feed& feed,
                                   std::unique_ptr<Reporter> reporter, uint32_t seed) {
  return std::make_unique<InfluxSink>(scheduler, std::move(http), settings, feed,
                                      std::move(reporter), seed);
}

Result<std::string> check_influx(const InfluxSettings& settings) {
  EventLoop loop;
  const auto http = make_http(loop, std::min(settings.timeout, kCheckTime), settings.ca_file);
  bool late = false;
  const Handle deadline = loop.after(kCheckTime - 200ms, [&] {
    late = true;
    loop.quit();
  });
  Handshake handshake(settings, false);
  while (auto request = handshake.request()) {
    http->send(std::move(*request), [&](const Response& response) {
      handshake.answer(response);
      loop.quit();
    });
    loop.run();
    if (late) {
      return fail(
          "no answer in {}. Check that the server is running and that influxdb.url is right",
          format_duration(kCheckTime));
    }
  }
  if (!handshake.ready()) return Error{handshake.failure().problem()};
  if (handshake.proven()) return handshake.server();
  return handshake.server() + " (it refuses an empty write, so the right to write is unchecked)";
}

}  // namespace gaugeway::sinks
