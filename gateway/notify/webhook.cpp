#include "notify/webhook.hpp"

#include <algorithm>
#include <utility>

#include "base/log.hpp"
#include "notify/alert_message.hpp"
#include "notify/pem_file.hpp"
#include "notify/trouble.hpp"

namespace gaugeway::notify {
namespace {

using namespace std::chrono_literals;
using sinks::Response;

constexpr Millis kMaxRetryAfter = 5min;
constexpr Millis kStopTime = 3s;
constexpr size_t kFindingsAtATime = 256;
/// An alert that has had this many server errors is tried against a later one.
constexpr int kErrorsToSuspect = 5;
constexpr size_t kFindingsForAWitness = 4096;

/// The other refusals are of the address, the token or the moment, and would hit every alert.
bool is_final(int status) {
  constexpr int kPassing[] = {401, 402, 403, 404, 405, 407, 408, 410, 421, 423, 425, 429};
  return status / 100 == 4 && std::ranges::count(kPassing, status) == 0;
}

/// The answer's text is left out: it may repeat the address.
std::string explain(const Response& response) {
  switch (response.failure) {
    case Response::Failure::kNetwork:
      return fmt::format("{}. Check the network and webhook.url", response.body);
    case Response::Failure::kTimeout:
      return "no answer in time. Check the server, or raise webhook.timeout";
    case Response::Failure::kTls:
      return fmt::format("{}. Check the host in webhook.url, or set webhook.ca_file",
                         response.body);
    case Response::Failure::kCaFile:
      return "the certificates to trust cannot be read. Check webhook.ca_file";
    case Response::Failure::kNone:
      break;
  }
  const int status = response.status;
  const char* remedy = "Check webhook.url";
  if (status / 100 == 3) remedy = "Redirects are not followed: put the final one in webhook.url";
  if (is_final(status)) remedy = "Check that the server takes this webhook.format";
  if (status == 401 || status == 403) remedy = "Check webhook.token and webhook.url";
  if (status == 429) remedy = "The server limits the rate; webhook.critical_only sends less";
  if (status >= 500) remedy = "Check the server's log";
  return fmt::format("HTTP {}. {}", status, remedy);
}

class WebhookSink final : public sinks::Sink {
 public:
  WebhookSink(Scheduler& scheduler, std::unique_ptr<sinks::Http> http,
              const sinks::WebhookSettings& settings, const Site& site, store::Store& store,
              Feed& feed)
      : scheduler_(scheduler),
        http_(std::move(http)),
        settings_(settings),
        site_(site),
        store_(store),
        feed_(feed),
        alerts_(store, store.own_feed(kWebhookCursor).memo(), site, settings.critical_only) {
    status_.target = webhook_target(settings);
    log::info("alerts go to {}", status_.target);
    resume_in(0ms, State::kBusy);
  }

  void wake() override {
    if (state_ == State::kIdle) resume_in(0ms, State::kBusy);
  }

  void stop(std::function<void()> done) override {
    on_stopped_ = std::move(done);
    if (state_ == State::kStopped || state_ == State::kBackingOff) return finish();
    if (!stopping_) deadline_ = scheduler_.after(kStopTime, [this] { finish(); });
    stopping_ = true;
    wake();
  }

  sinks::SinkStatus status() const override { return status_; }

 private:
  enum class State { kBusy, kIdle, kBackingOff, kStopped };

  struct Entry {
    store::DeviceId device;
    Found found;
  };

  void resume_in(Millis delay, State meanwhile) {
    if (stopping_ && meanwhile != State::kBusy) return finish();
    state_ = meanwhile;
    timer_ = scheduler_.after(delay, [this] {
      state_ = State::kBusy;
      take();
    });
  }

  void take() {
    auto batch = feed_.take(errors_ >= kErrorsToSuspect ? kFindingsForAWitness : kFindingsAtATime);
    if (!batch) return back_off(batch.error().message, 0ms);
    if (batch->empty()) {
      if (trouble_.failures() > 0) status_.problem.clear();
      trouble_.forget();
      if (stopping_) return finish();
      state_ = State::kIdle;
      return;
    }
    const auto devices = by_name(store_.devices());
    for (Batch::DeviceFinding& found : batch->findings) {
      const store::DeviceId device = devices.at(found.device)->id;
      const bool past = store_.own_feed(kWebhookCursor).is_past(batch_.size());
      batch_.push_back({device, {std::move(found.finding), past}});
    }
    may_have_arrived_ = false;
    position_ = 0;
    proceed();
  }

  std::optional<Alert> alert_of(const Entry& entry) {
    return alerts_.next(store_.devices().at(entry.device), entry.found);
  }

  void proceed() {
    for (; position_ < batch_.size(); ++position_) {
      if (const auto alert = alert_of(batch_[position_])) return send(*alert, false);
    }
    if (!may_have_arrived_) store_.own_feed(kWebhookCursor).keep_times_free();
    batch_.clear();
    feed_.delivered();
    resume_in(0ms, State::kBusy);
  }

  sinks::Request request_for(const Alert& alert) const {
    return alert_request(alert, store_.devices().at(alert.device), site_, settings_);
  }

  static bool accepted(const Response& response) { return response.status / 100 == 2; }

  /// `vouched`: the server has just taken another alert, so an error now is this one's fault.
  void send(const Alert& alert, bool vouched) {
    http_->send(request_for(alert), [this, alert, vouched](const Response& response) {
      may_have_arrived_ |= response.sent;
      if (accepted(response)) {
        succeeded(alert);
      } else if (is_final(response.status) || (vouched && response.status == 500)) {
        set_aside(alert, response);
      } else {
        return failed(alert, response);
      }
      errors_ = 0;
      proceed();
    });
  }

  void succeeded(const Alert& alert) {
    alerts_.told(alert);
    if (trouble_.failures() > 0 && trouble_.should_log_recovery()) {
      log::info("alerts reach {} again", status_.target);
    }
    trouble_.forget();
    status_.problem.clear();
    status_.server = "HTTP";
    status_.last_success = scheduler_.now();
  }

  void set_aside(const Alert& alert, const Response& response) {
    alerts_.told(alert);
    trouble_.forget();
    feed_.set_aside(request_for(alert).body.value_or(""), explain(response), 1);
    status_.problem = "an alert was refused and set aside: " + explain(response);
    log::error("the webhook at {}: {}", status_.target, status_.problem);
  }

  /// A later episode, of another device or type than the alert that keeps failing.
  std::optional<Alert> witness(const Alert& suspect) {
    for (size_t i = position_ + 1; i < batch_.size(); ++i) {
      const Finding& finding = batch_[i].found.finding;
      if (finding.type.empty()) continue;
      if (batch_[i].device == suspect.device && finding.type == suspect.finding.type) continue;
      if (auto alert = alert_of(batch_[i])) return alert;
    }
    return std::nullopt;
  }

  void failed(const Alert& alert, const Response& response) {
    if (response.status != 0) status_.server = "HTTP";
    errors_ = response.status == 500 ? errors_ + 1 : 0;
    const auto other = errors_ > kErrorsToSuspect ? witness(alert) : std::nullopt;
    if (!other) return back_off(explain(response), response.retry_after);
    http_->send(request_for(*other), [this, alert, other = *other](const Response& answer) {
      if (!accepted(answer)) return back_off(explain(answer), answer.retry_after);
      succeeded(other);
      send(alert, true);
    });
  }

  void give_back() {
    if (!batch_.empty()) feed_.give_back(may_have_arrived_);
    batch_ = std::vector<Entry>();
  }

  void back_off(const std::string& problem, Millis asked) {
    give_back();
    status_.problem = problem;
    // A network error's first words differ from one attempt to the next; its remedy does not.
    if (trouble_.should_log(problem.substr(problem.rfind(". ") + 1), scheduler_.now())) {
      log::warning("cannot post to the webhook at {}: {}. Alerts are kept until they can be sent",
                   status_.target, problem);
    }
    resume_in(std::max(trouble_.next_delay(), std::min(asked, kMaxRetryAfter)), State::kBackingOff);
  }

  void finish() {
    http_->cancel();
    may_have_arrived_ = true;
    give_back();
    state_ = State::kStopped;
    deadline_.cancel();
    timer_ = scheduler_.after(0ms, std::exchange(on_stopped_, {}));
  }

  Scheduler& scheduler_;
  std::unique_ptr<sinks::Http> http_;
  const sinks::WebhookSettings settings_;
  Site site_;
  store::Store& store_;
  Feed& feed_;
  Alerts alerts_;
  State state_ = State::kBusy;
  sinks::SinkStatus status_;
  Trouble trouble_;

  std::vector<Entry> batch_;  ///< Empty unless one is out.
  size_t position_ = 0;
  bool may_have_arrived_ = false;
  int errors_ = 0;  ///< Answers of 500 in a row to the first alert.

  bool stopping_ = false;
  std::function<void()> on_stopped_;
  Handle timer_;
  Handle deadline_;
};

}  // namespace

std::unique_ptr<sinks::Sink> start_webhook(Scheduler& scheduler, std::unique_ptr<sinks::Http> http,
                                           const sinks::WebhookSettings& settings, const Site& site,
                                           store::Store& store, Feed& feed) {
  return std::make_unique<WebhookSink>(scheduler, std::move(http), settings, site, store, feed);
}

std::string webhook_target(const sinks::WebhookSettings& settings) {
  return sinks::origin(settings.url);
}

Status check_webhook(const sinks::WebhookSettings& settings) {
  return check_pem_file("webhook.ca_file", settings.ca_file, "CERTIFICATE");
}

}  // namespace gaugeway::notify
