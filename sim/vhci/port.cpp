#include "vhci/port.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "vhci/controller.hpp"

namespace gaugeway::sim {
namespace {

class Port : public Stack {
 public:
  Port(Fleet& fleet, std::string node) : fleet_(fleet), node_(std::move(node)) {}

  Problem start() override {
    constexpr uint8_t kCreatePrimaryController[] = {0xff, 0x00};
    Descriptor fd(open(node_.c_str(), O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY));
    struct stat status {};
    if (fd && (fstat(fd.get(), &status) != 0 || !S_ISCHR(status.st_mode))) {
      return escape(node_) + " is not a character device; give --node the path of vhci";
    }
    if (!fd || write(fd.get(), kCreatePrimaryController, sizeof(kCreatePrimaryController)) < 0) {
      return system_problem("cannot use " + escape(node_)) +
             "; load the module hci_vhci and run as root";
    }
    fd_ = std::move(fd);
    controller_ = std::make_unique<Controller>(fleet_, faults, [this](ByteView packet) {
      // The kernel refuses packets while the adapter is down, as it would a real controller's.
      [[maybe_unused]] const ssize_t sent = write(fd_.get(), packet.data(), packet.size());
    });
    watch_.start(fd_.get(), [this] { receive(); });
    tick();
    return std::nullopt;
  }

  Problem plug_adapter(size_t, bool present) override {
    if (present) return controller_ ? std::nullopt : start();
    timer_.cancel();
    watch_.stop();
    controller_.reset();
    fd_ = Descriptor();
    return std::nullopt;
  }

  Problem command(std::string_view, std::string_view) override {
    return fmt::format("{}, and those for the stand-in do not work here", kUnknownCommand);
  }

  std::string stats() const override {
    return fmt::format(
        R"({{"adapter":{},"scanning":{},"links":{},"most_links":{},"links_refused":{}}})",
        controller_ != nullptr, controller_ && controller_->scanning(),
        controller_ ? controller_->links() : 0, faults.links[0].most, faults.links[0].refusals);
  }

 private:
  /// Each read gives one whole packet.
  void receive() {
    uint8_t packet[1024];
    const ssize_t size = read(fd_.get(), packet, sizeof(packet));
    if (size > 0) return controller_->receive(ByteView(packet, size));
    if (size < 0 && (errno == EAGAIN || errno == EINTR)) return;
    fmt::print(stderr, "gaugeway-sim: {} has closed\n", escape(node_));
    stop_loop(1);
  }

  void tick() {
    controller_->tick();
    timer_.after(Controller::kTick, [this] { tick(); });
  }

  Fleet& fleet_;
  std::string node_;
  Descriptor fd_;
  std::unique_ptr<Controller> controller_;
  Watch watch_;
  Timer timer_;
};

}  // namespace

std::unique_ptr<Stack> make_vhci_port(Fleet& fleet, std::string node) {
  return std::make_unique<Port>(fleet, std::move(node));
}

}  // namespace gaugeway::sim
