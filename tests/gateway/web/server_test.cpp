// The limits that a real daemon's answers are too small or too quick to reach.

#include "web/server.hpp"

#include <gtest/gtest.h>
#include <netinet/in.h>

#include <atomic>

#include "web/access.hpp"
#include "web/api.hpp"
#include "web/clients.hpp"
#include "web/listener.hpp"

namespace gaugeway::web {
namespace {

using namespace std::chrono_literals;

/// /hold waits for `release`, /probe is urgent, and any other path is the size of its answer.
class ServerTest : public testing::Test {
 protected:
  ServerTest() : listener(std::move(*listen_on({.port = 0}))) {
    const auto answer = [this](const Request& request) -> Response {
      if (request.path == "/probe") return {.body = std::to_string(held)};
      if (request.path != "/hold") return {.body = std::string(std::stoul(&request.path[1]), 'x')};
      ++held;
      held.notify_all();
      released.wait(false);
      return {};
    };
    server = std::move(*Server::start(listener.socket.get(), {}, [answer](const std::string& path) {
      return Route{path == "/probe" ? Route::Kind::kProbe : Route::Kind::kQuery, answer};
    }));
  }
  ~ServerTest() override { release(); }

  void release() {
    released = true;
    released.notify_all();
  }

  Descriptor get(const std::string& path) const {
    sockaddr_in address{};
    socklen_t size = sizeof address;
    getsockname(listener.socket.get(), reinterpret_cast<sockaddr*>(&address), &size);
    Descriptor client(socket(AF_INET, SOCK_STREAM, 0));
    const timeval patience{60, 0};
    setsockopt(client.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    const int small = 4096;
    setsockopt(client.get(), SOL_SOCKET, SO_RCVBUF, &small, sizeof small);
    EXPECT_EQ(connect(client.get(), reinterpret_cast<sockaddr*>(&address), size), 0);
    const std::string text = "GET " + path + " HTTP/1.1\r\nHost: localhost\r\n\r\n";
    EXPECT_EQ(write(client.get(), text.data(), text.size()), std::ssize(text));
    return client;
  }

  /// 0 if the connection ends instead.
  static int status(const Descriptor& client) {
    char line[13] = {};
    return recv(client.get(), line, 12, MSG_WAITALL) == 12 ? std::stoi(&line[9]) : 0;
  }

  /// One query in hand, and as many behind it as may wait.
  std::vector<Descriptor> fill_queue() {
    std::vector<Descriptor> clients;
    clients.push_back(get("/hold"));
    held.wait(0);
    for (size_t i = 0; i < limit::kQueuedQueries; ++i) clients.push_back(get("/hold"));
    return clients;
  }

  std::atomic<int> held = 0;
  std::atomic<bool> released = false;
  Listener listener;
  std::unique_ptr<Server> server;
};

TEST_F(ServerTest, AnAnswerOverTheLimitAndAQueryThatThrowsAreErrors) {
  EXPECT_EQ(status(get(fmt::format("/{}", limit::kResponseBytes))), 200);
  EXPECT_EQ(status(get(fmt::format("/{}", limit::kResponseBytes + 1))), 422);
  EXPECT_EQ(status(get("/not-a-number")), 500);
  EXPECT_EQ(status(get("/1")), 200);
}

TEST_F(ServerTest, ClientsThatDoNotReadCannotHoldMoreThanTheLimit) {
  std::vector<Descriptor> clients;
  for (size_t i = 0; i < limit::kUnsentBytes / limit::kResponseBytes; ++i) {
    clients.push_back(get(fmt::format("/{}", limit::kResponseBytes)));
    ASSERT_EQ(status(clients.back()), 200);
  }
  EXPECT_EQ(status(get(fmt::format("/{}", limit::kResponseBytes))), 503);
  EXPECT_EQ(status(get("/probe")), 200);
}

TEST_F(ServerTest, AFullQueueRefusesAtOnceAndStillTakesAProbe) {
  const auto clients = fill_queue();
  const Descriptor probe = get("/probe");
  EXPECT_EQ(status(get("/1")), 503);
  release();
  EXPECT_EQ(status(probe), 200);
  for (const Descriptor& client : clients) EXPECT_EQ(status(client), 200);
}

TEST_F(ServerTest, StoppingClosesTheConnectionsThatWait) {
  const auto clients = fill_queue();
  ASSERT_EQ(status(get("/1")), 503);
  // Late, so that the others are still suspended when the server stops.
  const std::jthread releaser([this] {
    std::this_thread::sleep_for(100ms);
    release();
  });
  server.reset();
  for (const Descriptor& client : clients) {
    char rest[4096];
    ssize_t size = 1;
    while (size > 0) size = read(client.get(), rest, sizeof rest);
    EXPECT_TRUE(size == 0 || errno == ECONNRESET) << "it is still open";
  }
}

TEST(Clients, EachPhaseHasItsDeadlineAndOneThatWaitsForUsHasNone) {
  using enum Client::Phase;
  for (const auto& [phase, allowed] : {std::pair(kNew, limit::kFirstRequest),
                                       {kBetween, limit::kNextRequest},
                                       {kSending, limit::kSending},
                                       {kQueued, 0ms}}) {
    int ends[2];
    ASSERT_EQ(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    const Descriptor ours(ends[0]);
    const Descriptor theirs(ends[1]);
    Clients clients;
    clients.add(ours.get(), "");
    Client& client = clients.at(ours.get());
    client.enter(phase);
    const Instant due = client.since + allowed;
    EXPECT_EQ(clients.drop_late(due - 1ms), phase == kQueued ? std::nullopt : std::optional(1ms));
    EXPECT_EQ(clients.drop_late(due), std::nullopt);
    EXPECT_EQ(client.phase, phase == kQueued ? kQueued : kDropped);
  }
}

TEST(Clients, ThereIsNoRoomWhileEachConnectionIsBeingServed) {
  Clients clients;
  for (int socket = -1; socket >= -int{limit::kConnections}; --socket) {
    EXPECT_TRUE(clients.make_room());
    clients.add(socket, "");
    clients.at(socket).enter(Client::Phase::kSending);
  }
  EXPECT_FALSE(clients.make_room());
}

TEST(HealthCheck, FailsIfTheLoopDoesNotTurn) {
  EventLoop loop;
  HandOver hand_over(loop, [](bool) { return Snapshot{}; });
  const auto routes = router([&](bool with_memory) { return hand_over.ask(with_memory, 1ms); });
  for (const char* path : {"/healthz", "/metrics"}) {
    const Response response = routes(path).answer({path});
    EXPECT_EQ(response.status, 503);
    EXPECT_NE(response.body.find("stalled"), std::string::npos);
  }
  hand_over.close();
  EXPECT_FALSE(hand_over.ask(false, 1h));
}

TEST(Access, LoopbackAnswersOnlyToNamesThatNoOtherSiteCanOwn) {
  const Access access({.hosts = {"proxy.example"}}, "pi");
  for (const char* host : {"localhost", "LOCALHOST.:80", "127.0.0.1:8470", "127.1.2.3", "[::1]",
                           "[::1]:1", "proxy.example:443"}) {
    EXPECT_TRUE(access.allows_host(host)) << host;
  }
  for (const char* host : {"", ":80", "[", "pi", "other.example", "localhost.other.example",
                           "127.0.0.1.other.example", "localhost:80@other.example", "192.0.2.1"}) {
    EXPECT_FALSE(access.allows_host(host)) << host;
  }
  EXPECT_FALSE(access.allows_host(std::string("127.0.0.1") + '\0' + ".other.example"));
}

TEST(Access, AnotherAddressAlsoAnswersToNumbersAndTheMachinesName) {
  const Access access({.address = "0.0.0.0", .token = "0123456789abcdef"}, "Pi");
  for (const char* host : {"192.0.2.1:8470", "[2001:db8::1]", "pi", "pi.local:8470"}) {
    EXPECT_TRUE(access.allows_host(host)) << host;
  }
  EXPECT_FALSE(access.allows_host("pi.other.example"));
  EXPECT_TRUE(access.accepts("bearer 0123456789abcdef"));
  for (const char* wrong : {"", "Bearer ", "0123456789abcdef", "Bearer 0123456789abcdef0",
                            "Basic 0123456789abcdef", "Bearer 0123456789ABCDEF"}) {
    EXPECT_FALSE(access.accepts(wrong)) << wrong;
  }
}

TEST(Throttle, AClientGetsItsBurstAndThenItsRateAndTakesNothingFromAnother) {
  Throttle throttle;
  const auto admitted = [&throttle](const std::string& client, Millis at) {
    int count = 0;
    while (throttle.admit(client, Instant{at})) ++count;
    return count;
  };
  EXPECT_EQ(admitted("a", 0s), limit::kRequestBurst);
  EXPECT_EQ(admitted("a", 1s), limit::kRequestsPerSecond);
  for (size_t i = 0; i < Throttle::kMostClients; ++i) {
    ASSERT_EQ(admitted(std::to_string(i), 1s), limit::kRequestBurst);
  }
  EXPECT_EQ(admitted("one too many", 1s), 0);
  EXPECT_EQ(admitted("one too many", 1min), limit::kRequestBurst);
}

}  // namespace
}  // namespace gaugeway::web
