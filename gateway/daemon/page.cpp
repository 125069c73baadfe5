#include "daemon/page.hpp"

#include <poll.h>

#include "base/log.hpp"
#include "web/api.hpp"
#include "web/listener.hpp"

namespace gaugeway::daemon {
namespace {

using namespace std::chrono_literals;

/// It doubles: a port is often busy only while the last run ends.
constexpr Millis kFirstRetry = 2s;
constexpr Millis kLongestRetry = 5min;

web::Snapshot snapshot(const Host& host, bool with_memory) {
  const LiveStatus live = host.live();
  const int64_t now_wall_ms = wall_now_ms();
  return {.config = host.config,
          .memory = with_memory ? host.store.memory() : store::Reader::Memory{},
          .version = GAUGEWAY_VERSION,
          .now_wall_ms = now_wall_ms,
          .started_wall_ms = now_wall_ms - (live.now - live.started).count(),
          .clock_synchronised = live.clock_synchronised,
          .radio = live.radio,
          .sinks = live.sinks,
          .store_problem = live.store_problem,
          .refused_samples = live.refused_samples,
          .progress = live.progress,
          .status_json = [live](store::Reader& store) { return status_json(store, &live); }};
}

class WebPage final : public Page {
 public:
  explicit WebPage(const Host& host) : host_(host) {
    if (host.config.web.enabled) listen();
  }

  ~WebPage() override {
    if (hand_over_) hand_over_->close();
  }

  PageStatus status() const override { return {listener_ ? listener_->url : "", problem_}; }

 private:
  void listen() {
    auto listener = web::listen_on(host_.config.web);
    if (!listener) return retry(listener.error());
    listener_.emplace(std::move(*listener));
    problem_.clear();
    log::info("the page is at {}", listener_->url);
    // A gateway that nobody asks has no threads.
    first_client_ = host_.loop.watch(listener_->socket.get(), POLLIN,
                                     [this, fd = listener_->socket.get()](uint32_t) { serve(fd); });
  }

  void serve(int socket) {
    first_client_.cancel();
    try {
      hand_over_ = std::make_unique<web::HandOver>(
          host_.loop, [this](bool with_memory) { return snapshot(host_, with_memory); });
    } catch (const std::system_error& error) {
      return retry({error.what()});
    }
    auto server =
        web::Server::start(socket, host_.config.web, web::router([this](bool with_memory) {
                             return hand_over_->ask(with_memory, web::limit::kLoopWait);
                           }));
    if (!server) return retry(server.error());
    server_ = std::move(*server);
  }

  void retry(const Error& error) {
    listener_.reset();
    if (std::exchange(problem_, error.message) != error.message) {
      log::warning("the page is not being served, but collection goes on: {}", problem_);
    }
    retry_ = host_.loop.after(retry_in_, [this] { listen(); });
    retry_in_ = std::min(2 * retry_in_, kLongestRetry);
  }

  const Host& host_;
  std::string problem_;
  Millis retry_in_ = kFirstRetry;
  Handle retry_;
  std::optional<web::Listener> listener_;
  Handle first_client_;
  std::unique_ptr<web::HandOver> hand_over_;
  std::unique_ptr<web::Server> server_;
};

}  // namespace

std::unique_ptr<Page> Page::start(const Host& host) {
  return std::make_unique<WebPage>(host);
}

}  // namespace gaugeway::daemon
