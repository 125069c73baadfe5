#include "radio/system_bluez.hpp"

#include <poll.h>
#include <systemd/sd-bus.h>

#include <cstring>
#include <deque>
#include <utility>

#include "radio/cadence.hpp"
#include "radio/connection.hpp"

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

constexpr Millis kRetry = 3s;
/// Messages handled before the loop's other sources get their turn.
constexpr int kBatch = 64;
/// The system bus refuses a connection's calls while 128 await a reply, and it never forgets one.
constexpr size_t kMaxUnanswered = 100;

class SystemBluez final : public Bluez {
 public:
  SystemBluez(EventLoop& loop, Millis answer_time)
      : Bluez(loop), loop_(loop), answer_time_(answer_time) {}

  void listen(Listener& listener) override {
    listener_ = &listener;
    retry_ = loop_.after(0ms, [this] { knock(); });
  }

 private:
  struct Call {
    Method method;
    std::string path;
    std::vector<uint8_t> value;
    Done done;
  };

  void send(Method method, const std::string& path, const std::vector<uint8_t>& value,
            Done done) override {
    if (!connection_) return;
    if (method == Method::kReadValue || method == Method::kWriteValue) cadence_.asked(loop_.now());
    queue_.push_back({method, path, value, std::move(done)});
    soon_ = loop_.after(0ms, [this] { pump(); });
  }

  /// sdbus-c++ blocks until the bus answers, so a plain connection first finds out that it does.
  void knock() {
    sd_bus* bus = nullptr;
    if (const int result = sd_bus_open_system(&bus); result < 0) {
      return close(std::strerror(-result));
    }
    probe_.reset(bus);
    retry_ = loop_.after(answer_time_, [this] { close("it does not answer"); });
    await_greeting();
  }

  void await_greeting() {
    watch_.cancel();
    int result = 1;
    while (result > 0) result = sd_bus_process(probe_.get(), nullptr);
    if (result < 0) return close(std::strerror(-result));
    if (sd_bus_is_ready(probe_.get()) > 0) return open();
    watch_ = loop_.watch(sd_bus_get_fd(probe_.get()), sd_bus_get_events(probe_.get()),
                         [this](uint32_t) { await_greeting(); });
  }

  void open() {
    probe_.reset();
    auto opened = Connection::open(*listener_, [this](bool present) {
      if (found_ || !present) report({Outage::Cause::kNoBluetoothd, "bluetoothd has stopped"});
      retry_ = loop_.after(present ? 0ms : kRetry, [this] { list(); });
    });
    if (!opened) return close(opened.error().message);
    connection_ = std::move(*opened);
    list();
  }

  void list() {
    if (connection_->unanswered() >= kMaxUnanswered) return close("too many calls got no answer");
    retry_ = loop_.after(answer_time_, [this] {
      report({Outage::Cause::kNoBluetoothd, "bluetoothd does not answer"});
      list();
    });
    const bool sent = connection_->list([this](const Reply& reply, const auto& objects) {
      if (found_) return;
      if (reply.ok()) {
        found_ = true;
        retry_.cancel();
        return listener_->found(objects);
      }
      retry_ = loop_.after(kRetry, [this] { list(); });
      if (reply.says("AccessDenied")) {
        return report({Outage::Cause::kDenied, "The system bus denies this user access to BlueZ"});
      }
      report({Outage::Cause::kNoBluetoothd,
              fmt::format("bluetoothd is not running ({})", reply.cause())});
    });
    if (!sent) return close("the connection was lost");
    pump();
  }

  void pump() {
    auto wait = connection_->process(kBatch);
    const int handled = wait ? wait->handled : 0;
    // Sending can change what there is to wait for.
    if (wait && !queue_.empty()) wait = flush() ? connection_->process(0) : std::nullopt;
    if (!wait) return close("the connection was lost");
    const Instant now = loop_.now();
    cadence_.received(handled, now);
    const bool by_clock = cadence_.by_clock(now) && connection_->unanswered() == 0;
    if (const bool more = wait->ready || (by_clock && handled == kBatch); more || by_clock) {
      soon_ = loop_.after(more ? 0ms : Cadence::kPeriod, [this] { pump(); });
    }
    const uint32_t events = by_clock ? 0 : wait->events;
    if (std::exchange(watched_events_, events) == events) return;
    watch_.cancel();
    wake_watch_.cancel();
    if (by_clock) return;
    watch_ = loop_.watch(wait->fd, wait->events, [this](uint32_t) { pump(); });
    if (wait->wake_fd) {
      wake_watch_ = loop_.watch(*wait->wake_fd, POLLIN, [this](uint32_t) { pump(); });
    }
  }

  /// Sends the queued calls that the bus has room for. Only a new connection frees the room that
  /// calls with no answer have taken.
  bool flush() {
    for (; !queue_.empty() && connection_->unanswered() < kMaxUnanswered; queue_.pop_front()) {
      Call& call = queue_.front();
      if (!connection_->send(call.method, call.path, call.value, std::move(call.done)))
        return false;
      jam_.reset();
    }
    if (!queue_.empty() && !jam_) {
      jam_ = loop_.after(answer_time_, [this] { close("too many calls got no answer"); });
    }
    return true;
  }

  void close(std::string_view why) {
    const Outage outage{Outage::Cause::kNoBus,
                        fmt::format("The D-Bus system bus cannot be used ({})", why)};
    watch_.cancel();
    wake_watch_.cancel();
    soon_.cancel();
    watched_events_ = 0;
    probe_.reset();
    connection_.reset();
    retry_ = loop_.after(kRetry, [this] { knock(); });
    report(outage);
  }

  void report(const Outage& outage) {
    found_ = false;
    queue_.clear();
    jam_.reset();
    listener_->lost(outage);
  }

  EventLoop& loop_;
  Millis answer_time_;
  Listener* listener_ = nullptr;
  std::unique_ptr<sd_bus, decltype(&sd_bus_close_unref)> probe_{nullptr, sd_bus_close_unref};
  std::unique_ptr<Connection> connection_;
  std::deque<Call> queue_;
  Cadence cadence_;
  bool found_ = false;
  uint32_t watched_events_ = 0;
  Handle watch_;
  Handle wake_watch_;
  Handle soon_;
  Handle retry_;
  std::optional<Handle> jam_;
};

}  // namespace

std::unique_ptr<Bluez> system_bluez(EventLoop& loop, Millis answer_time) {
  return std::make_unique<SystemBluez>(loop, answer_time);
}

}  // namespace gaugeway::radio
