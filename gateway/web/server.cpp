#include "web/server.hpp"

#include <microhttpd.h>
#include <netinet/in.h>
#include <poll.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <system_error>

#include "base/text.hpp"
#include "web/access.hpp"
#include "web/clients.hpp"
#include "web/responses.hpp"
#include "web/worker.hpp"

namespace gaugeway::web {
namespace {

using Phase = Client::Phase;

/// After `accept` has failed for want of descriptors or memory, which leaves the socket readable.
constexpr Millis kAcceptPause{500};

std::string machine_name() {
  char name[256] = {};
  gethostname(name, sizeof name - 1);
  return name;
}

std::string bytes_of(const sockaddr_storage& peer) {
  const auto bytes = [](const auto& address) {
    return std::string(reinterpret_cast<const char*>(&address), sizeof address);
  };
  return peer.ss_family == AF_INET6 ? bytes(reinterpret_cast<const sockaddr_in6&>(peer).sin6_addr)
                                    : bytes(reinterpret_cast<const sockaddr_in&>(peer).sin_addr);
}

int socket_of(MHD_Connection* connection) {
  return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

using Values = std::multimap<std::string, std::string>;

/// The names of headers are in lower case.
Values values(MHD_Connection* connection, MHD_ValueKind kind) {
  Values all;
  const auto take = [](void* to, MHD_ValueKind of, const char* key, size_t key_size,
                       const char* value, size_t value_size) {
    const std::string name(key, key_size);
    static_cast<Values*>(to)->emplace(of == MHD_HEADER_KIND ? lower_case(name) : name,
                                      value != nullptr ? std::string(value, value_size) : "");
    return MHD_YES;
  };
  MHD_get_connection_values_n(connection, kind, take, &all);
  return all;
}

/// Empty unless there is exactly one.
std::string_view only(const Values& headers, const std::string& name) {
  return headers.count(name) == 1 ? headers.find(name)->second : std::string_view();
}

class LibraryServer final : public Server {
 public:
  LibraryServer(int listener, const Settings& settings, Router router)
      : listener_(listener), access_(settings, machine_name()), router_(std::move(router)) {}

  ~LibraryServer() override {
    stopping_ = true;
    bell_.ring();
    if (thread_.joinable()) thread_.join();
    worker_.reset();
    if (daemon_ == nullptr) return;
    // The library must not be stopped while it has a suspended connection.
    for (auto& [socket, client] : clients_.all()) {
      if (client.connection != nullptr) MHD_resume_connection(client.connection);
    }
    MHD_stop_daemon(daemon_);
  }

  Status start() {
    // The library gets sockets that are already accepted, and runs only when `run` calls it.
    daemon_ = MHD_start_daemon(MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | MHD_ALLOW_SUSPEND_RESUME,
                               0, nullptr, nullptr, on_request, this, MHD_OPTION_NOTIFY_COMPLETED,
                               on_completed, this, MHD_OPTION_NOTIFY_CONNECTION, on_connection,
                               this, MHD_OPTION_CONNECTION_MEMORY_LIMIT, 2 * limit::kRequestBytes,
                               MHD_OPTION_CONNECTION_LIMIT,
                               static_cast<unsigned>(2 * limit::kConnections), MHD_OPTION_END);
    if (daemon_ == nullptr || !bell_) return Error{"there are no descriptors or no memory left"};
    try {
      worker_.emplace(bell_);
      thread_ = start_thread("web", [this] { run(); });
    } catch (const std::system_error& error) {
      return fail("cannot start a thread: {}", error.what());
    }
    return {};
  }

 private:
  void run() {
    const int library = MHD_get_daemon_info(daemon_, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    while (!stopping_) {
      const Instant now = steady_now();
      const bool accepting = now >= accept_from_;
      Millis wait = clients_.drop_late(now).value_or(Millis::max());
      if (!accepting) wait = std::min(wait, accept_from_ - now);
      if (MHD_UNSIGNED_LONG_LONG ms = 0; MHD_get_timeout(daemon_, &ms) == MHD_YES) {
        wait = std::min(wait, Millis(std::min<MHD_UNSIGNED_LONG_LONG>(ms, 1000)));
      }
      pollfd ready[] = {
          {accepting ? listener_ : -1, POLLIN}, {bell_.fd(), POLLIN}, {library, POLLIN}};
      poll(ready, std::size(ready), wait == Millis::max() ? -1 : static_cast<int>(wait.count()));
      if (ready[0].revents != 0) accept_one();
      if (ready[1].revents != 0) take_answers();
      MHD_run(daemon_);
    }
  }

  void accept_one() {
    sockaddr_storage peer{};
    socklen_t size = sizeof peer;
    auto* address = reinterpret_cast<sockaddr*>(&peer);
    const int socket = accept4(listener_, address, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket < 0) {
      if (errno != EAGAIN && errno != ECONNABORTED) accept_from_ = steady_now() + kAcceptPause;
      return;
    }
    if (!clients_.make_room()) {
      const Descriptor refused(socket);
      send_parting(refused.get(), too_many_connections());
      return;
    }
    clients_.add(socket, bytes_of(peer));
    // It closes the socket even if it fails.
    if (MHD_add_connection(daemon_, socket, address, size) != MHD_YES) clients_.remove(socket);
  }

  void take_answers() {
    bell_.clear();
    for (auto& [socket, response] : worker_->take_answers()) {
      // A suspended connection is never closed, so the socket is still this client's.
      Client& client = clients_.at(socket);
      client.answer = std::move(response);
      MHD_resume_connection(std::exchange(client.connection, nullptr));
    }
  }

  /// Judges a request by its head. The library closes the connection after such a refusal.
  std::optional<Response> screen(MHD_Connection* connection, const Client& client,
                                 const std::string& path, std::string_view method) {
    if (!throttle_.admit(client.address, steady_now())) {
      return refusal(
          429, "too_many_requests",
          fmt::format("a client may make {} requests a second", limit::kRequestsPerSecond));
    }
    const auto* head = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE);
    if (head != nullptr && head->header_size > limit::kRequestBytes) {
      return refusal(431, "request_too_large",
                     fmt::format("a request may have {} bytes", limit::kRequestBytes));
    }
    const Values headers = values(connection, MHD_HEADER_KIND);
    if (!access_.allows_host(only(headers, "host"))) {
      return refusal(403, "bad_host",
                     fmt::format("this gateway does not answer to \"{}\"; if it should, add the "
                                 "name to web.hosts",
                                 printable(only(headers, "host"), 100)));
    }
    if (method != "GET" && method != "HEAD") {
      return refusal(405, "method_not_allowed", "this server is read-only: use GET or HEAD");
    }
    if (headers.contains("transfer-encoding") ||
        (headers.contains("content-length") && only(headers, "content-length") != "0")) {
      return refusal(413, "body_not_allowed", "a request may not have a body");
    }
    if (router_(path).kind == Route::Kind::kQuery &&
        !access_.accepts(only(headers, "authorization"))) {
      return refusal(401, "unauthorized", "send web.token as `Authorization: Bearer TOKEN`");
    }
    return std::nullopt;
  }

  /// Empty if the answer is to come from the worker.
  std::optional<Response> dispatch(MHD_Connection* connection, Client& client, const char* path) {
    const Route route = router_(path);
    const Request request{path, values(connection, MHD_GET_ARGUMENT_KIND)};
    if (route.kind == Route::Kind::kFile) return route.answer(request);
    const auto work = [route, request] { return route.answer(request); };
    if (!worker_->submit({socket_of(connection), work, route.kind == Route::Kind::kProbe})) {
      return refusal(503, "busy", fmt::format("{} queries are waiting", limit::kQueuedQueries));
    }
    client.enter(Phase::kQueued);
    client.connection = connection;
    MHD_suspend_connection(connection);
    return std::nullopt;
  }

  /// The library calls once for the head, once at the end, and once more after a suspension.
  bool advance(MHD_Connection* connection, const char* path, const char* method, bool is_head) {
    Client& client = clients_.at(socket_of(connection));
    if (stopping_ || client.phase == Phase::kDropped) return false;
    std::optional<Response> response = std::exchange(client.answer, std::nullopt);
    if (!response) {
      response =
          is_head ? screen(connection, client, path, method) : dispatch(connection, client, path);
    }
    if (!response) return true;
    const size_t size = response->body.size();
    // A small answer costs no more than its refusal, and the health check is one.
    if (size > limit::kRequestBytes && clients_.unsent_bytes() + size > limit::kUnsentBytes) {
      response = refusal(503, "busy", "other clients have yet to read their answers");
    }
    client.enter(Phase::kSending);
    client.unsent_bytes = response->body.size();
    return queue_response(connection, *response);
  }

  static MHD_Result on_request(void* self, MHD_Connection* connection, const char* path,
                               const char* method, const char* /*version*/, const char* /*body*/,
                               size_t* /*body_size*/, void** request) {
    const bool is_head = std::exchange(*request, self) == nullptr;
    try {
      auto& server = *static_cast<LibraryServer*>(self);
      return server.advance(connection, path, method, is_head) ? MHD_YES : MHD_NO;
    } catch (const std::exception&) {
      return MHD_NO;
    }
  }

  static void on_completed(void* self, MHD_Connection* connection, void** /*request*/,
                           MHD_RequestTerminationCode /*how*/) {
    auto& clients = static_cast<LibraryServer*>(self)->clients_.all();
    const auto found = clients.find(socket_of(connection));
    if (found != clients.end()) found->second.enter(Phase::kBetween);
  }

  static void on_connection(void* self, MHD_Connection* connection, void** /*context*/,
                            MHD_ConnectionNotificationCode what) {
    if (what != MHD_CONNECTION_NOTIFY_CLOSED) return;
    static_cast<LibraryServer*>(self)->clients_.remove(socket_of(connection));
  }

  int listener_;
  Access access_;
  Router router_;
  Throttle throttle_;
  Clients clients_;
  Instant accept_from_;
  Bell bell_;
  std::atomic<bool> stopping_ = false;
  MHD_Daemon* daemon_ = nullptr;
  std::optional<Worker> worker_;
  std::thread thread_;
};

}  // namespace

Result<std::unique_ptr<Server>> Server::start(int listener, const Settings& settings,
                                              Router router) {
  auto server = std::make_unique<LibraryServer>(listener, settings, std::move(router));
  if (const Status status = server->start(); !status) return status.error();
  return {std::move(server)};
}

}  // namespace gaugeway::web
