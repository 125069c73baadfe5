#include "daemon/status_socket.hpp"

#include <poll.h>
#include <sys/stat.h>

#include <cstring>

#include "daemon/folder_socket.hpp"

namespace gaugeway::daemon {
namespace {

constexpr char kName[] = "status.sock";
constexpr size_t kMaxClients = 8;
constexpr size_t kMaxAnswerBytes = size_t{32} << 20U;

}  // namespace

Result<std::unique_ptr<StatusSocket>> StatusSocket::listen(EventLoop& loop,
                                                           const std::filesystem::path& data_dir,
                                                           std::function<std::string()> answer) {
  Descriptor folder = open_folder(data_dir);
  Descriptor listener(socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  unlinkat(folder.get(), kName, 0);
  if (at_socket(bind, listener, folder, kName) != 0 || ::listen(listener.get(), 16) != 0) {
    return fail("cannot listen on {}: {}", (data_dir / kName).string(), std::strerror(errno));
  }
  // It tells no more than the store does, so the folder's permissions decide.
  fchmodat(folder.get(), kName, 0666, 0);
  return std::unique_ptr<StatusSocket>(
      new StatusSocket(loop, std::move(folder), std::move(listener), std::move(answer)));
}

StatusSocket::StatusSocket(EventLoop& loop, Descriptor folder, Descriptor socket,
                           std::function<std::string()> answer)
    : loop_(loop),
      folder_(std::move(folder)),
      socket_(std::move(socket)),
      answer_(std::move(answer)) {
  watch();
}

StatusSocket::~StatusSocket() {
  unlinkat(folder_.get(), kName, 0);
}

void StatusSocket::watch() {
  waiting_ = loop_.watch(socket_.get(), POLLIN, [this](uint32_t) {
    // The pause bounds the work that clients can cause, also when `accept` keeps failing.
    waiting_ = loop_.after(Millis{10}, [this] { watch(); });
    accept_client();
  });
}

void StatusSocket::accept_client() {
  Descriptor accepted(accept4(socket_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!accepted) return;
  if (clients_.size() == kMaxClients) clients_.pop_front();
  const auto client = clients_.insert(clients_.end(), Client{std::move(accepted), answer_()});
  client->writable = loop_.watch(client->socket.get(), POLLOUT, [this, client](uint32_t) {
    std::string& unsent = client->unsent;
    const ssize_t sent = send(client->socket.get(), unsent.data(), unsent.size(), MSG_NOSIGNAL);
    if (sent > 0) unsent.erase(0, sent);
    if (unsent.empty() || (sent < 0 && errno != EAGAIN)) clients_.erase(client);
  });
}

Result<std::optional<std::string>> ask_daemon(const std::filesystem::path& data_dir) {
  const Descriptor folder = open_folder(data_dir);
  const Descriptor client(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const timeval patience{.tv_sec = 3};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    setsockopt(client.get(), SOL_SOCKET, option, &patience, sizeof patience);
  }
  const Error silent{"the daemon is running but does not answer. Check its log, or restart it"};
  if (!folder || at_socket(connect, client, folder, kName) != 0) {
    if (folder && errno == EAGAIN) return silent;
    return std::optional<std::string>();
  }
  std::string answer;
  char buffer[16384];
  while (answer.size() < kMaxAnswerBytes) {
    const ssize_t size = read(client.get(), buffer, sizeof buffer);
    if (size == 0) return std::optional(std::move(answer));
    if (size < 0) break;
    answer.append(buffer, size);
  }
  return silent;
}

}  // namespace gaugeway::daemon
