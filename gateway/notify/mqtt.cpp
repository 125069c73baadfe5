#include "notify/mqtt.hpp"

#include <mqtt_protocol.h>

#include <algorithm>
#include <utility>

#include "base/log.hpp"
#include "gaugeway/protocol/crc.hpp"
#include "notify/mqtt_batch.hpp"
#include "notify/mqtt_session.hpp"
#include "notify/mqtt_topics.hpp"
#include "notify/state_board.hpp"
#include "notify/trouble.hpp"

namespace gaugeway::notify {
namespace {

using namespace std::chrono_literals;

constexpr size_t kRoundSize = 200;
constexpr Millis kStopTime = 3s;
/// A sample grows old with no commit to tell of it.
constexpr Millis kIdleReview = 60s;
/// A connection that ends sooner than this counts as one more failure.
constexpr Millis kSoundAfter = 10s;
/// Home Assistant's default, whatever its discovery prefix.
constexpr const char* kBirthTopic = "homeassistant/status";

std::string target_of(const sinks::MqttSettings& settings) {
  const bool ipv6 = settings.host.find(':') != std::string::npos;
  return fmt::format("mqtt{}://{}:{}", settings.tls ? "s" : "",
                     ipv6 ? '[' + settings.host + ']' : settings.host, settings.port);
}

/// 20 letters and digits, which every broker must take.
std::string client_id(uint64_t number) {
  return fmt::format("gaugeway{:012x}", number & 0xFFFF'FFFF'FFFFU);
}

/// The same in every run, so that a new connection ends the one before. Stores that were copied
/// from one another differ by the gateway's name.
std::string lasting_client_id(store::Memo& memo, const std::string& gateway) {
  const int64_t number = memo.get("client").value_or(static_cast<int64_t>(random_number()));
  memo.set("client", number);
  // Unlike std::hash, this is the same with every compiler and word size.
  const auto* name = reinterpret_cast<const uint8_t*>(gateway.data());
  return client_id(static_cast<uint64_t>(number) ^
                   protocol::crc32(UINT32_MAX, name, gateway.size()));
}

/// The refusal is of this message, and would be the same another time.
bool is_final(int reason) {
  return reason == MQTT_RC_TOPIC_NAME_INVALID || reason == MQTT_RC_PACKET_TOO_LARGE ||
         reason == MQTT_RC_PAYLOAD_FORMAT_INVALID;
}

std::string explain(const MqttMessage& message, int reason) {
  return fmt::format(
      "the broker refuses {}: {}. {}", message.topic, mqtt_reason(reason),
      reason == MQTT_RC_NOT_AUTHORIZED ? "Let this user write to it" : "Check the broker's limits");
}

class MqttSink final : public sinks::Sink {
 public:
  MqttSink(EventLoop& loop, const sinks::MqttSettings& settings, const Site& site,
           store::Store& store, Feed& feed, std::function<bool()> can_hear)
      : loop_(loop),
        settings_(settings),
        gateway_(site.gateway),
        site_{gateway_, site.replace_within},
        status_topic_(gateway_topic(settings, gateway_)),
        client_id_(lasting_client_id(store.own_feed(kMqttCursor).memo(), gateway_)),
        store_(store),
        feed_(feed),
        board_(settings_, site_, store, std::move(can_hear)) {
    status_.target = target_of(settings);
    timer_ = loop_.after(0ms, [this] { connect(); });
  }

  void wake() override {
    if (state_ == State::kIdle) resume_in(0ms);
  }

  void stop(std::function<void()> done) override {
    on_stopped_ = std::move(done);
    if (!session_) return finish();
    if (!stopping_) deadline_ = loop_.after(kStopTime, [this] { finish(); });
    stopping_ = true;
    wake();
  }

  sinks::SinkStatus status() const override {
    sinks::SinkStatus status = status_;
    if (status.problem.empty()) status.problem = retained_problem_;
    return status;
  }

 private:
  enum class State { kUnconnected, kBusy, kIdle };

  void connect() {
    const MqttLogin login{settings_, client_id_, MqttMessage{status_topic_, kOffline, true}};
    session_ = std::make_unique<MqttSession>(
        loop_, login,
        MqttSession::Events{[this] { connected(); },
                            [this](const MqttMessage& message) { received(message); },
                            [this](const std::string& problem) { lost(problem); }});
  }

  void connected() {
    state_ = State::kBusy;
    connected_at_ = loop_.now();
    status_.server = session_->protocol();
    says_online_ = false;
    feed_rests_until_ = {};
    retained_problem_.clear();
    board_.reset();
    std::vector<std::string> topics{status_topic_};
    if (settings_.discovery) topics.emplace_back(kBirthTopic);
    if (settings_.discovery && own_birth_topic() != kBirthTopic) {
      topics.push_back(own_birth_topic());
    }
    session_->round(topics, {}, [this](const auto&) { proceed(); });
  }

  std::string own_birth_topic() const { return settings_.discovery_prefix + "/status"; }

  void received(const MqttMessage& message) {
    if (message.topic == status_topic_) {
      if (message.retain || message.payload != kOffline || !says_online_ || stopping_) return;
      log::warning("another client has marked {} offline. Give each gateway its own gateway_name",
                   gateway_);
      says_online_ = false;
    } else if (message.topic == kBirthTopic || message.topic == own_birth_topic()) {
      if (message.retain || message.payload != kOnline) return;
      retained_problem_.clear();
      board_.repeat();
    } else {
      board_.seen(message);
    }
    wake();
  }

  void resume_in(Millis delay) {
    timer_ = loop_.after(delay, [this] { proceed(); });
  }

  void proceed() {
    timer_.cancel();
    state_ = State::kBusy;
    if (const auto topics = board_.follow(kRoundSize); !topics.empty()) {
      // What the broker retains follows the first answer, and so comes before the second.
      return session_->round(topics, {}, [this](const auto&) {
        session_->round({status_topic_}, {}, [this](const auto&) { proceed(); });
      });
    }
    out_ = board_.due({loop_.now(), wall_now_ms()}, kRoundSize);
    // Only once each device's availability is right.
    if (out_.size() < kRoundSize && !std::exchange(says_online_, true)) {
      out_.push_back({status_topic_, kOnline, true});
    }
    take();
    if (out_.empty()) return rest();
    session_->round({}, out_, [this](const std::vector<int>& reasons) { acknowledged(reasons); });
  }

  void take() {
    if (loop_.now() < feed_rests_until_) return;
    const auto batch = feed_.take(kRoundSize);
    if (!batch) return rest_feed(batch.error().message);
    has_batch_ = !batch->empty();
    append_batch(out_, *batch, settings_, site_, store_.devices());
  }

  void rest() {
    if (stopping_) {
      return session_->round({}, {{status_topic_, kOffline, true}}, [this](const auto&) {
        session_->disconnect();
        finish();
      });
    }
    state_ = State::kIdle;
    const Instant now = loop_.now();
    Instant until = std::min(board_.next_due().value_or(Instant::max()), now + kIdleReview);
    if (feed_rests_until_ > now) until = std::min(until, feed_rests_until_);
    resume_in(until - now);
  }

  /// A retained message that is refused is reported, and holds nothing up.
  void acknowledged(const std::vector<int>& reasons) {
    const std::vector<MqttMessage> sent = std::exchange(out_, {});
    std::string problem;
    for (size_t i = 0; i < sent.size(); ++i) {
      if (reasons[i] < MQTT_RC_UNSPECIFIED) {
        status_.last_success = loop_.now();
      } else if (sent[i].retain) {
        report_retained(explain(sent[i], reasons[i]));
      } else if (!is_final(reasons[i])) {
        problem = explain(sent[i], reasons[i]);
      }
    }
    if (!problem.empty()) {
      give_back();
      rest_feed(problem);
    } else if (std::exchange(has_batch_, false)) {
      working();
      set_aside(sent, reasons);
      feed_.delivered();
      feed_trouble_.forget();
    } else if (loop_.now() >= feed_rests_until_) {
      working();
    }
    resume_in(0ms);
  }

  void set_aside(const std::vector<MqttMessage>& sent, const std::vector<int>& reasons) {
    for (size_t i = 0; i < sent.size(); ++i) {
      if (sent[i].retain || !is_final(reasons[i])) continue;
      status_.problem = explain(sent[i], reasons[i]);
      feed_.set_aside(sent[i].payload, status_.problem, 1);
    }
    if (!status_.problem.empty()) log::error("set aside: {}", status_.problem);
  }

  void report_retained(const std::string& problem) {
    if (!retained_problem_.empty()) return;
    retained_problem_ = problem;
    log::warning("MQTT at {}: {}", status_.target, problem);
  }

  void working() {
    status_.problem.clear();
    if (trouble_.should_log_recovery()) {
      log::info("publishing to {} by {}", status_.target, status_.server);
    }
  }

  void report(const std::string& problem) {
    status_.problem = problem;
    if (trouble_.should_log(problem.substr(problem.rfind(". ") + 1), loop_.now())) {
      log::warning("cannot publish to {}: {}. The data is kept until it can be sent",
                   status_.target, problem);
    }
  }

  /// States go on meanwhile.
  void rest_feed(const std::string& problem) {
    report(problem);
    feed_rests_until_ = loop_.now() + feed_trouble_.next_delay();
  }

  void give_back() {
    if (std::exchange(has_batch_, false)) feed_.give_back(true);
  }

  void lost(const std::string& problem) {
    report(problem);
    if (stopping_) return finish();
    if (state_ != State::kUnconnected && loop_.now() - connected_at_ >= kSoundAfter) {
      trouble_.forget();
    }
    close();
    timer_ = loop_.after(trouble_.next_delay(), [this] { connect(); });
  }

  void close() {
    give_back();
    out_.clear();
    state_ = State::kUnconnected;
    session_.reset();
  }

  void finish() {
    close();
    deadline_.cancel();
    timer_ = loop_.after(0ms, std::exchange(on_stopped_, {}));
  }

  EventLoop& loop_;
  const sinks::MqttSettings settings_;
  const std::string gateway_;  ///< As in the will, whatever a reload does to the setting.
  const Site site_;
  const std::string status_topic_;
  const std::string client_id_;
  store::Store& store_;
  Feed& feed_;
  StateBoard board_;

  std::unique_ptr<MqttSession> session_;
  State state_ = State::kUnconnected;
  Instant connected_at_;
  bool says_online_ = false;
  std::vector<MqttMessage> out_;  ///< The round that is under way.
  bool has_batch_ = false;
  Instant feed_rests_until_;

  sinks::SinkStatus status_;
  std::string retained_problem_;
  Trouble trouble_;
  Trouble feed_trouble_;

  bool stopping_ = false;
  std::function<void()> on_stopped_;
  Handle timer_;
  Handle deadline_;
};

}  // namespace

std::unique_ptr<sinks::Sink> start_mqtt(EventLoop& loop, const sinks::MqttSettings& settings,
                                        const Site& site, store::Store& store, Feed& feed,
                                        std::function<bool()> can_hear) {
  return std::make_unique<MqttSink>(loop, settings, site, store, feed, std::move(can_hear));
}

Result<std::string> check_mqtt(const sinks::MqttSettings& settings) {
  EventLoop loop;
  std::optional<Error> error;
  const auto lost = [&](const std::string& problem) {
    error = fail("{}: {}", target_of(settings), problem);
    loop.quit();
  };
  MqttSession session(loop, {settings, client_id(random_number())},
                      {[&loop] { loop.quit(); }, [](const MqttMessage&) {}, lost});
  loop.run();
  if (error) return *error;
  session.disconnect();
  return fmt::format("{} takes the connection, by {}", target_of(settings), session.protocol());
}

}  // namespace gaugeway::notify
