#pragma once

#include <list>
#include <string>

#include "base/loop.hpp"
#include "base/text.hpp"

namespace gaugeway::sim {

/// Reads lines from a unix socket's clients, or from standard input, and answers each with one.
class Channel : Pinned {
 public:
  using Handler = std::function<std::string(std::string_view line)>;

  explicit Channel(Handler handler) : handler_(std::move(handler)) {}
  /// Removes the socket.
  ~Channel();

  /// "-" is standard input, answered on standard output.
  [[nodiscard]] Problem open(const std::string& path);

 private:
  struct Client {
    Descriptor socket;
    Watch watch;
    std::string input;
    std::string output;
    bool overlong = false;
    bool ended = false;
  };

  Problem listen_at(const std::string& path);
  void accept_client();
  /// False once the client is done with.
  bool serve(Client& client);
  void receive(int fd, Client& client);
  void answer_line(Client& client);
  void serve_terminal();

  Handler handler_;
  std::string path_;
  Descriptor listener_;
  Watch watch_;
  std::list<Client> clients_;
  Client terminal_;
  Timer file_reader_;
};

}  // namespace gaugeway::sim
