#include "notify/mqtt_session.hpp"

#include <poll.h>
#include <sys/eventfd.h>

#include <csignal>
#include <system_error>
#include <thread>
#include <utility>

#include "base/descriptor.hpp"

namespace gaugeway::notify {
namespace {

using namespace std::chrono_literals;

constexpr Millis kKeepAliveCheck = 15s;
constexpr Millis kAckTime = 30s;
/// Lets a thread leave OpenSSL before the process can exit and clean that up.
constexpr int kCancelWaitMs = 150;

}  // namespace

/// Shared with the thread, which may outlive the session.
struct MqttSession::Dial {
  void run(const MqttLogin& login) {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    result = MqttClient::connect(login, cancelled);
    has_result = true;
    eventfd_write(finished.get(), 1);
  }

  Descriptor finished{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
  std::atomic<bool> cancelled = false;
  std::atomic<bool> has_result = false;
  Result<std::unique_ptr<MqttClient>> result = Error{};
};

MqttSession::MqttSession(EventLoop& loop, const MqttLogin& login, Events events)
    : loop_(loop), events_(std::move(events)) {
  try {
    const auto dial = std::make_shared<Dial>();
    if (!dial->finished) throw std::system_error(errno, std::generic_category());
    std::thread([dial, login] { dial->run(login); }).detach();
    dial_ = dial;
  } catch (const std::system_error& error) {
    const std::string problem = error.code().message() + ". Check the daemon's limits";
    soon_ = loop_.after(0ms, [this, problem] { lose(problem); });
    return;
  }
  watch_ = loop_.watch(dial_->finished.get(), POLLIN, [this](uint32_t) { take_over(); });
  timer_ = loop_.after(MqttClient::kConnectTime + 2s, [this] {
    lose("the broker's host does not answer. Check the network and mqtt.url");
  });
}

MqttSession::~MqttSession() {
  if (!dial_) return;
  dial_->cancelled = true;
  pollfd finished{dial_->finished.get(), POLLIN, 0};
  if (events_.lost) poll(&finished, 1, kCancelWaitMs);
}

void MqttSession::take_over() {
  if (!dial_->has_result) return;
  watch_.cancel();
  const auto dial = std::exchange(dial_, nullptr);
  if (!dial->result) return lose(dial->result.error().message);
  client_ = std::move(*dial->result);
  watch();
  keep_alive();
  const auto connected = events_.connected;
  connected();
}

void MqttSession::keep_alive() {
  timer_ = loop_.after(kKeepAliveCheck, [this] {
    if (done_ && loop_.now() - progress_ > kAckTime) {
      return lose("the broker has stopped acknowledging. Check the network and the broker's log");
    }
    keep_alive();
    service();
  });
}

void MqttSession::watch() {
  const uint32_t events = POLLIN | (client_->wants_write() ? POLLOUT : 0);
  if (std::exchange(watched_, events) == events) return;
  watch_.cancel();
  watch_ = loop_.watch(client_->socket(), events, [this](uint32_t) { service(); });
}

void MqttSession::round(const std::vector<std::string>& topics,
                        const std::vector<MqttMessage>& messages, Done done) {
  done_ = std::move(done);
  progress_ = loop_.now();
  reasons_.assign(topics.size() + messages.size(), 0);
  for (size_t i = 0; i < reasons_.size(); ++i) {
    const Result<int> id = i < topics.size() ? client_->subscribe(topics[i])
                                             : client_->publish(messages[i - topics.size()]);
    if (!id) {
      watch_.cancel();
      timer_.cancel();
      soon_ = loop_.after(0ms, [this, problem = id.error().message] { lose(problem); });
      return;
    }
    awaited_[*id] = i;
  }
  soon_ = loop_.after(0ms, [this] { service(); });
}

void MqttSession::service() {
  if (const Status status = client_->service(); !status) return lose(status.error().message);
  watch();
  for (const MqttMessage& message : std::exchange(client_->received, {})) events_.received(message);
  for (const MqttClient::Ack& ack : std::exchange(client_->acks, {})) {
    const auto awaited = awaited_.extract(ack.id);
    if (!awaited) continue;
    reasons_[awaited.mapped()] = ack.reason;
    progress_ = loop_.now();
  }
  if (done_ && awaited_.empty()) std::exchange(done_, nullptr)(std::exchange(reasons_, {}));
}

void MqttSession::disconnect() {
  watch_.cancel();
  client_->disconnect();
}

void MqttSession::lose(const std::string& problem) {
  watch_.cancel();
  timer_.cancel();
  soon_.cancel();
  std::exchange(events_.lost, nullptr)(problem);
}

}  // namespace gaugeway::notify
