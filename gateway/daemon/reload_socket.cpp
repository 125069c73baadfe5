#include "daemon/reload_socket.hpp"

#include <poll.h>
#include <sys/stat.h>

#include <cstdlib>
#include <cstring>

#include "daemon/folder_socket.hpp"

namespace gaugeway::daemon {
namespace {

constexpr char kName[] = "reload.sock";
/// The first byte of the answer. The rest is text.
constexpr char kApplied = '+';
constexpr char kRefused = '-';
constexpr size_t kMaxAnswerBytes = 8192;

}  // namespace

Result<std::unique_ptr<ReloadSocket>> ReloadSocket::listen(EventLoop& loop,
                                                           const std::filesystem::path& folder,
                                                           Reload reload) {
  Descriptor opened = open_folder(folder);
  Descriptor listener(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  unlinkat(opened.get(), kName, 0);
  if (at_socket(bind, listener, opened, kName) != 0 ||
      fchmodat(opened.get(), kName, 0600, 0) != 0 || ::listen(listener.get(), 16) != 0) {
    return fail("cannot listen on {}: {}", (folder / kName).string(), std::strerror(errno));
  }
  return std::unique_ptr<ReloadSocket>(
      new ReloadSocket(loop, std::move(opened), std::move(listener), std::move(reload)));
}

ReloadSocket::ReloadSocket(EventLoop& loop, Descriptor folder, Descriptor socket, Reload reload)
    : loop_(loop),
      folder_(std::move(folder)),
      socket_(std::move(socket)),
      reload_(std::move(reload)) {
  watch();
}

ReloadSocket::~ReloadSocket() {
  unlinkat(folder_.get(), kName, 0);
}

void ReloadSocket::watch() {
  waiting_ = loop_.watch(socket_.get(), POLLIN, [this](uint32_t) {
    // The pause bounds the work that clients can cause, also when `accept` keeps failing.
    waiting_ = loop_.after(Millis{100}, [this] { watch(); });
    const auto client = std::make_shared<Descriptor>(
        accept4(socket_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!*client) return;
    reload_([client](const Result<std::string>& outcome) {
      const std::string answer = outcome ? kApplied + *outcome : kRefused + outcome.error().message;
      send(client->get(), answer.data(), std::min(answer.size(), kMaxAnswerBytes), MSG_NOSIGNAL);
    });
  });
}

std::optional<std::filesystem::path> runtime_folder() {
  const char* folders = std::getenv("RUNTIME_DIRECTORY");
  if (folders == nullptr || *folders != '/') return std::nullopt;
  return std::string(folders, std::strcspn(folders, ":"));
}

Result<std::string> ask_for_reload(const std::filesystem::path& folder) {
  const Descriptor opened = open_folder(folder);
  const Descriptor client(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0));
  // Less than systemd allows a reload, so that the message is ours.
  const timeval patience{.tv_sec = 80};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    setsockopt(client.get(), SOL_SOCKET, option, &patience, sizeof patience);
  }
  if (!opened || at_socket(connect, client, opened, kName) != 0) {
    if (errno == EACCES) return Error{"only root may reload the service. Use sudo"};
    return Error{
        "the service is not running. Start it with `sudo systemctl start gaugeway`; a daemon "
        "that runs apart from it reloads on SIGHUP"};
  }
  std::string answer(kMaxAnswerBytes, '\0');
  const ssize_t size = recv(client.get(), answer.data(), answer.size(), 0);
  if (size <= 0) return Error{"the service gave no answer. See `journalctl -u gaugeway`"};
  answer.resize(size);
  if (answer[0] != kApplied) return Error{answer.substr(1)};
  return answer.substr(1);
}

}  // namespace gaugeway::daemon
