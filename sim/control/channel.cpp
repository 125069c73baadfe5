#include "control/channel.hpp"

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>

namespace gaugeway::sim {
namespace {

constexpr size_t kMaxLineBytes = 4096;

Descriptor new_socket() {
  return Descriptor(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
}

/// True for a socket that a killed process left behind.
bool abandoned(const sockaddr_un& address) {
  struct stat status {};
  if (lstat(address.sun_path, &status) != 0 || !S_ISSOCK(status.st_mode)) return false;
  const Descriptor probe = new_socket();
  return connect(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) != 0 &&
         errno == ECONNREFUSED;
}

}  // namespace

Channel::~Channel() {
  if (!path_.empty()) unlink(path_.c_str());
}

Problem Channel::open(const std::string& path) {
  if (path != "-") return listen_at(path);
  if (!terminal_.watch.start(STDIN_FILENO, [this] { serve_terminal(); })) {
    file_reader_.after({}, [this] {
      while (!terminal_.ended) serve_terminal();
    });
  }
  return std::nullopt;
}

Problem Channel::listen_at(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.empty() || path.size() >= sizeof(address.sun_path)) {
    return "the path of the control socket must have 1 to 107 bytes";
  }
  path.copy(address.sun_path, path.size());
  if (abandoned(address)) unlink(path.c_str());
  listener_ = new_socket();
  const mode_t mask = umask(S_IRWXG | S_IRWXO);
  const int bound = bind(listener_.get(), reinterpret_cast<sockaddr*>(&address), sizeof(address));
  umask(mask);
  if (bound == 0) path_ = path;
  if (bound != 0 || listen(listener_.get(), SOMAXCONN) != 0) {
    return system_problem("cannot make the control socket " + escape(path)) + "; try another path";
  }
  watch_.start(listener_.get(), [this] { accept_client(); });
  return std::nullopt;
}

void Channel::accept_client() {
  Descriptor socket(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
  if (!socket) return;
  const auto client = clients_.emplace(clients_.end());
  client->socket = std::move(socket);
  client->watch.start(client->socket.get(), [this, client] {
    if (!serve(*client)) clients_.erase(client);
  });
}

bool Channel::serve(Client& client) {
  // A client that does not take its answers is not read from, which bounds them.
  if (client.output.empty()) receive(client.socket.get(), client);
  if (!client.output.empty()) {
    const ssize_t sent =
        send(client.socket.get(), client.output.data(), client.output.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN) return false;
    if (sent > 0) client.output.erase(0, sent);
  }
  client.watch.wait_for_output(!client.output.empty());
  return !client.ended || !client.output.empty();
}

void Channel::serve_terminal() {
  receive(STDIN_FILENO, terminal_);
  std::fputs(std::exchange(terminal_.output, {}).c_str(), stdout);
  std::fflush(stdout);
  if (terminal_.ended) terminal_.watch.stop();
}

void Channel::receive(int fd, Client& client) {
  char buffer[512];
  const ssize_t size = read(fd, buffer, sizeof(buffer));
  if (size <= 0) {
    client.ended = size == 0 || (errno != EAGAIN && errno != EINTR);
    if (client.ended) answer_line(client);
    return;
  }
  for (const char letter : std::string_view(buffer, size)) {
    if (letter == '\n') {
      answer_line(client);
    } else if (client.input.size() < kMaxLineBytes) {
      client.input += letter;
    } else {
      client.overlong = true;
    }
  }
}

void Channel::answer_line(Client& client) {
  const std::string line = std::exchange(client.input, {});
  if (std::exchange(client.overlong, false)) {
    client.output += "error a command has at most 4,096 bytes\n";
  } else if (!trim(line).empty()) {
    client.output += handler_(line) + '\n';
  }
}

}  // namespace gaugeway::sim
