#pragma once

#include <map>
#include <optional>

#include "web/http.hpp"

struct MHD_Connection;

namespace gaugeway::web {

struct Client {
  enum class Phase {
    kNew,      ///< Its first request is not complete.
    kBetween,  ///< Nor is its next.
    kQueued,
    kSending,
    kDropped,  ///< The library has yet to notice.
  };

  std::string address;  ///< Its bytes, with no port.
  Phase phase = Phase::kNew;
  Instant since;
  size_t unsent_bytes = 0;
  MHD_Connection* connection = nullptr;  ///< While it is queued.
  std::optional<Response> answer;

  /// Empty while it waits for us. Bytes that trickle in or out do not move it.
  std::optional<Instant> deadline() const;
  void enter(Phase next);
};

/// The open connections by their sockets, which the library owns and closes.
class Clients {
 public:
  Client& at(int socket) { return clients_.at(socket); }
  void add(int socket, std::string address);
  void remove(int socket) { clients_.erase(socket); }
  std::map<int, Client>& all() { return clients_; }

  /// At the limit it drops the one that has been waited for the longest, so that idle or slow
  /// connections cannot shut others out. False if each of them is being served.
  bool make_room();

  /// Drops those that are past their deadline, and returns the time until the next.
  std::optional<Millis> drop_late(Instant now);

  size_t unsent_bytes() const;

 private:
  std::map<int, Client> clients_;
};

Response too_many_connections();

}  // namespace gaugeway::web
