#include "daemon/import_socket.hpp"

#include <poll.h>
#include <sys/stat.h>

#include <array>
#include <cstring>
#include <thread>

#include "daemon/folder_socket.hpp"
#include "store/store.hpp"

namespace gaugeway::daemon {
namespace {

using namespace std::chrono_literals;

constexpr char kName[] = "import.sock";
/// Any other answer is the reason for a refusal.
constexpr std::string_view kAdopted = "adopted";

/// A message of one byte that carries a descriptor.
struct Parcel {
  char byte = 0;
  iovec data{&byte, 1};
  alignas(cmsghdr) std::array<char, CMSG_LEN(sizeof(int))> control{};
  msghdr message{.msg_iov = &data,
                 .msg_iovlen = 1,
                 .msg_control = control.data(),
                 .msg_controllen = control.size()};
};

bool send_file(const Descriptor& socket, int file) {
  Parcel parcel;
  cmsghdr* header = CMSG_FIRSTHDR(&parcel.message);
  header->cmsg_len = parcel.control.size();
  header->cmsg_level = SOL_SOCKET;
  header->cmsg_type = SCM_RIGHTS;
  std::memcpy(CMSG_DATA(header), &file, sizeof file);
  return sendmsg(socket.get(), &parcel.message, MSG_NOSIGNAL) == 1;
}

/// Only a regular file, since reading anything else could block.
Descriptor receive_file(const Descriptor& socket) {
  Parcel parcel;
  if (recvmsg(socket.get(), &parcel.message, MSG_CMSG_CLOEXEC) != 1) return Descriptor();
  const cmsghdr* header = CMSG_FIRSTHDR(&parcel.message);
  if (header == nullptr || header->cmsg_type != SCM_RIGHTS) return Descriptor();
  int number = -1;
  std::memcpy(&number, CMSG_DATA(header), sizeof number);
  Descriptor file(number);
  struct stat facts {};
  return fstat(number, &facts) == 0 && S_ISREG(facts.st_mode) ? std::move(file) : Descriptor();
}

/// Empty if no daemon listens.
std::optional<Status> hand_over(const std::filesystem::path& data_dir, const Descriptor& stage) {
  const Descriptor client(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0));
  if (at_socket(connect, client, open_folder(data_dir), kName) != 0) {
    if (errno != EACCES) return std::nullopt;
    return Error{"this user may not write to the daemon's store. Import as the daemon's user"};
  }
  std::string answer(4096, '\0');
  const ssize_t size =
      send_file(client, stage.get()) ? recv(client.get(), answer.data(), answer.size(), 0) : 0;
  if (size <= 0) return Error{"the daemon stopped before it answered. Import again"};
  answer.resize(size);
  return answer == kAdopted ? Status() : Error{answer};
}

}  // namespace

Result<std::unique_ptr<ImportSocket>> ImportSocket::listen(EventLoop& loop,
                                                           const std::filesystem::path& data_dir,
                                                           Adopt adopt) {
  Descriptor folder = open_folder(data_dir);
  Descriptor listener(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  unlinkat(folder.get(), kName, 0);
  struct stat facts {};
  // Connecting takes the right to write, which is set before anybody can try.
  if (fstat(folder.get(), &facts) != 0 || at_socket(bind, listener, folder, kName) != 0 ||
      fchmodat(folder.get(), kName, facts.st_mode & (facts.st_gid == getegid() ? 0660U : 0600U),
               0) != 0 ||
      ::listen(listener.get(), 16) != 0) {
    return fail("cannot listen on {}: {}", (data_dir / kName).string(), std::strerror(errno));
  }
  return std::unique_ptr<ImportSocket>(
      new ImportSocket(loop, std::move(folder), std::move(listener), std::move(adopt)));
}

ImportSocket::ImportSocket(EventLoop& loop, Descriptor folder, Descriptor socket, Adopt adopt)
    : loop_(loop),
      folder_(std::move(folder)),
      socket_(std::move(socket)),
      adopt_(std::move(adopt)) {
  await_client();
}

ImportSocket::~ImportSocket() {
  unlinkat(folder_.get(), kName, 0);
}

void ImportSocket::await_client() {
  waiting_ = loop_.watch(socket_.get(), POLLIN, [this](uint32_t) {
    waiting_.cancel();
    client_ = Descriptor(accept4(socket_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    patience_ = loop_.after(2s, [this] { await_client(); });
    if (client_) waiting_ = loop_.watch(client_.get(), POLLIN, [this](uint32_t) { serve(); });
  });
}

void ImportSocket::serve() {
  patience_.cancel();
  await_client();
  const Descriptor client = std::move(client_);
  const Descriptor stage = receive_file(client);
  if (!stage) return;
  const Status status = adopt_(stage);
  const std::string_view answer = status ? kAdopted : status.error().message;
  send(client.get(), answer.data(), answer.size(), MSG_NOSIGNAL);
}

Status deliver_stage(const std::filesystem::path& data_dir, store::Settings settings,
                     const Descriptor& stage) {
  settings.check_at_open = false;
  const auto give_up = std::chrono::steady_clock::now() + 30s;
  for (int failures = 0;; std::this_thread::sleep_for(10ms)) {
    if (auto answer = hand_over(data_dir, stage)) return *answer;
    const auto store = store::Store::open(data_dir, settings);
    if (store) return (*store)->adopt(stage, false);
    // The lock's holder may have let go since.
    failures = store::Store::in_use(data_dir) ? 0 : failures + 1;
    if (failures == 3 || std::chrono::steady_clock::now() > give_up) return store.error();
  }
}

}  // namespace gaugeway::daemon
