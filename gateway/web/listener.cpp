#include "web/listener.hpp"

#include <arpa/inet.h>
#include <sys/socket.h>

#include <cerrno>
#include <system_error>

namespace gaugeway::web {
namespace {

constexpr int kBacklog = 256;

const char* remedy(int error) {
  if (error == EADDRINUSE) return "Stop the program that has the port, or change web.listen";
  if (error == EACCES) return "Give web.listen a port above 1023";
  return "Give web.listen an address of this machine";
}

std::string authority(const std::string& address, uint16_t port) {
  const bool six = address.find(':') != std::string::npos;
  return fmt::format("{}:{}", six ? '[' + address + ']' : address, port);
}

}  // namespace

bool is_loopback(const std::string& address) {
  in_addr four{};
  in6_addr six{};
  if (inet_pton(AF_INET, address.c_str(), &four) == 1) return ntohl(four.s_addr) >> 24U == 127;
  return inet_pton(AF_INET6, address.c_str(), &six) == 1 && IN6_IS_ADDR_LOOPBACK(&six);
}

Result<Listener> listen_on(const Settings& settings) {
  sockaddr_in four{.sin_family = AF_INET, .sin_port = htons(settings.port)};
  sockaddr_in6 six{.sin6_family = AF_INET6, .sin6_port = htons(settings.port)};
  const bool is_six = inet_pton(AF_INET6, settings.address.c_str(), &six.sin6_addr) == 1;
  if (!is_six && inet_pton(AF_INET, settings.address.c_str(), &four.sin_addr) != 1) {
    return fail("{} is not a numeric address", settings.address);
  }
  auto* address = is_six ? reinterpret_cast<sockaddr*>(&six) : reinterpret_cast<sockaddr*>(&four);
  socklen_t size = is_six ? sizeof six : sizeof four;

  Descriptor fd(socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  const int on = 1;
  if (!fd || setsockopt(fd.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
      bind(fd.get(), address, size) != 0 || listen(fd.get(), kBacklog) != 0 ||
      getsockname(fd.get(), address, &size) != 0) {
    const int error = errno;
    return fail("cannot listen on {}: {}. {}", authority(settings.address, settings.port),
                std::generic_category().message(error), remedy(error));
  }
  std::string host = settings.address;
  if (host == "0.0.0.0") host = "127.0.0.1";
  if (host == "::") host = "::1";
  const uint16_t port = ntohs(is_six ? six.sin6_port : four.sin_port);
  return Listener{std::move(fd), fmt::format("http://{}/", authority(host, port))};
}

}  // namespace gaugeway::web
