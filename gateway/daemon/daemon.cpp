#include "daemon/daemon.hpp"

#include <fcntl.h>

#include <algorithm>
#include <csignal>

#include "base/log.hpp"
#include "base/memory.hpp"
#include "daemon/import_socket.hpp"
#include "daemon/outlets.hpp"
#include "daemon/packet_limit.hpp"
#include "daemon/page.hpp"
#include "daemon/reloader.hpp"
#include "daemon/status_line.hpp"
#include "daemon/status_socket.hpp"
#include "daemon/supervisor.hpp"
#include "pipeline/intake.hpp"

namespace gaugeway::daemon {
namespace {

/// Most recently heard first.
std::vector<Address> known_addresses(const store::Store& store) {
  std::multimap<int64_t, Address, std::greater<>> by_time;
  for (const auto& [id, device] : store.devices()) {
    const auto heard = store.series(id).max_wall_ms();
    if (device.address && heard) by_time.emplace(*heard, *device.address);
  }
  std::vector<Address> addresses;
  for (const auto& [time, address] : by_time) addresses.push_back(address);
  return addresses;
}

/// There is a terminal that would send SIGHUP, and nobody has asked, as nohup does, to outlive it.
bool ends_with_terminal() {
  struct sigaction action {};
  if (sigaction(SIGHUP, nullptr, &action) == 0 && action.sa_handler == SIG_IGN) return false;
  return static_cast<bool>(Descriptor(open("/dev/tty", O_RDONLY | O_NONBLOCK | O_CLOEXEC)));
}

class Daemon {
 public:
  Daemon(config::Config config, const Options& options)
      : config_(std::move(config)),
        supervisor_(loop_),
        started_(loop_.now()),
        reloader_(config_, reload_steps(options)) {
    const bool reloads = options.read_settings && !ends_with_terminal();
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
      handles_.push_back(loop_.on_signal(signal, [this, reload = reloads && signal == SIGHUP] {
        if (reload) return reloader_.request({});
        stop();
      }));
    }
  }

  Status run(const Options& options) {
    memory::return_large_buffers();
    // Before as well, or else the peak would be all that linking and starting touch together.
    memory::release_unchanged_pages();
    if (Status status = start(); !status) return status;
    listen(options);
    memory::release_unchanged_pages();
    if (options.stop_after)
      handles_.push_back(loop_.after(*options.stop_after, [this] { stop(); }));
    if (const auto patience = options.search_warning) {
      handles_.push_back(loop_.after(*patience, [this, patience] {
        if (heard_ || intake_->has_heard()) return;
        log::warning("no device heard in {}; still looking. `gaugeway doctor` may tell why",
                     format_duration(*patience));
      }));
    }
    if (options.on_ready) options.on_ready(page_->status().url);
    supervisor_.ready([this] { return report(); });
    loop_.run();

    if (store_->is_damaged()) return Error{pipeline_->problem()};
    if (Status status = pipeline_->stop(); !status) return status;
    log::info("stopped{}", outlets_->describe_backlog());
    Supervisor::last_words("Stopped" + outlets_->describe_backlog());
    return {};
  }

 private:
  Status start() {
    auto store = store::Store::open(config_.data_dir, config_.store);
    if (!store) return store.error();
    store_ = std::move(*store);
    auto pipeline = pipeline::Pipeline::start(loop_, clock_, *store_, config_, [this] {
      if (store_->is_damaged()) loop_.quit();
      if (outlets_) outlets_->wake();
      memory::return_free_pages();
    });
    if (!pipeline) return pipeline.error();
    pipeline_ = std::move(*pipeline);
    intake_ = std::make_unique<pipeline::Intake>(*pipeline_);
    log::info("gaugeway {} stores in {}", GAUGEWAY_VERSION, store_->file().string());

    host_.emplace(Host{loop_, config_, *store_, [this] { return live(); }});
    outlets_ = std::make_unique<Outlets>(*host_, *pipeline_, clock_);
    if (!config_.influx) log::info("no InfluxDB is configured, so samples are stored locally only");
    radio_ = radio::Radio::start(
        loop_, config_.radio, known_addresses(*store_),
        [this](const radio::Delivery& delivery) { receive(delivery); }, intake_.get());
    pipeline_->listen_while([this] { return radio_->status().problem.empty(); });
    if (Status status = outlets_->start(); !status) return status;
    page_ = Page::start(*host_);
    return {};
  }

  void receive(const radio::Delivery& delivery) {
    heard_ = true;
    const auto kept = packet_limit_.admit(delivery, loop_.now());
    if (!kept) return;
    pipeline_->gather(kept->address, kept->advertised_name, kept->packet, kept->first_on_link);
  }

  void listen(const Options& options) {
    const auto take = [this](const Descriptor& stage) { return adopt(stage); };
    if (auto socket = ImportSocket::listen(loop_, config_.data_dir, take)) {
      import_socket_ = std::move(*socket);
    } else {
      log::warning("{}. `gaugeway import` will not work while this runs", socket.error().message);
    }
    if (auto socket = StatusSocket::listen(loop_, config_.data_dir, [this] { return status(); })) {
      status_socket_ = std::move(*socket);
    } else {
      log::warning("{}. `gaugeway status` will show only what is stored", socket.error().message);
    }
    const auto folder = runtime_folder();
    if (!folder || !options.read_settings || !Supervisor::present()) return;
    const auto reload = [this](ReloadAnswer answer) { reloader_.request(std::move(answer)); };
    if (auto socket = ReloadSocket::listen(loop_, *folder, reload)) {
      reload_socket_ = std::move(*socket);
    } else {
      log::warning("{}. Only SIGHUP will reload the settings", socket.error().message);
    }
  }

  Reloader::Steps reload_steps(const Options& options) {
    return {.read = options.read_settings,
            .begin = [this] { supervisor_.reloading(); },
            .retire = [this](const config::Config& next,
                             const std::function<void()>& done) { outlets_->retire(next, done); },
            .apply = [this](const config::Config& next) { return apply(next); },
            .end = [this] { supervisor_.reloaded(); }};
  }

  Status apply(const config::Config& next) {
    const bool new_page = next.web != config_.web || next.gateway_name != config_.gateway_name;
    if (new_page) page_.reset();
    config_ = next;
    log::set_level(config_.log_level);
    radio_->reconfigure(config_.radio);
    pipeline_->reconfigure();
    if (new_page) page_ = Page::start(*host_);
    return outlets_->start();
  }

  /// A commit that fails is progress: a restart would mend nothing, and lose what waits in memory.
  Supervisor::Report report() {
    return {!pipeline_->is_stalled(), status_line(live(), outlets_->backlog(), reloader_.note())};
  }

  Status adopt(const Descriptor& stage) {
    pipeline_->commit();
    Status status = store_->adopt(stage, true);
    if (status) outlets_->wake();
    return status;
  }

  LiveStatus live() {
    radio::RadioStatus radio = radio_->status();
    packet_limit_.report(radio, loop_.now());
    return {loop_.now(),
            started_,
            clock_.synchronised(),
            std::move(radio),
            outlets_->status(),
            pipeline_->problem(),
            pipeline_->refused() + packet_limit_.dropped(),
            intake_->progress(),
            page_ ? page_->status() : PageStatus{},
            config_.gateway_name};
  }

  std::string status() {
    const LiveStatus now = live();
    return status_json(*store_, &now);
  }

  void stop() {
    if (std::exchange(stopping_, true)) return;
    log::info("stopping");
    supervisor_.stopping();
    reloader_.close([this] { stop_parts(); });
  }

  /// In the order that data flows, so that each part gets all that the one before it had.
  void stop_parts() {
    pipeline_->commit();
    radio_->stop([this] {
      intake_->flush();
      pipeline_->commit();
      outlets_->stop([this] { loop_.quit(); });
    });
  }

  config::Config config_;  ///< The parts refer to it, and a reload changes it in place.
  EventLoop loop_;
  Supervisor supervisor_;
  timeline::SystemClock clock_;
  Instant started_;
  std::vector<Handle> handles_;
  PacketLimit packet_limit_{config_.max_packet_rate};
  std::unique_ptr<store::Store> store_;
  std::unique_ptr<pipeline::Pipeline> pipeline_;
  std::unique_ptr<pipeline::Intake> intake_;
  std::optional<Host> host_;
  std::unique_ptr<Outlets> outlets_;
  std::unique_ptr<radio::Radio> radio_;
  std::unique_ptr<Page> page_;
  std::unique_ptr<StatusSocket> status_socket_;
  std::unique_ptr<ImportSocket> import_socket_;
  Reloader reloader_;
  std::unique_ptr<ReloadSocket> reload_socket_;
  bool heard_ = false;
  bool stopping_ = false;
};

}  // namespace

Status run(const config::Config& config, const Options& options) {
  // A closed log pipe or a file size limit is an error to report, not a reason to die.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  return Daemon(config, options).run(options);
}

}  // namespace gaugeway::daemon
