#include "daemon/daemon.hpp"

#include <algorithm>
#include <csignal>

#include "base/log.hpp"
#include "daemon/import_socket.hpp"
#include "daemon/outlets.hpp"
#include "daemon/page.hpp"
#include "daemon/status_socket.hpp"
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

class Daemon {
 public:
  explicit Daemon(const config::Config& config) : config_(config), started_(loop_.now()) {
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
      handles_.push_back(loop_.on_signal(signal, [this] { stop(); }));
    }
  }

  Status run(const Options& options) {
    if (Status status = start(); !status) return status;
    if (options.stop_after)
      handles_.push_back(loop_.after(*options.stop_after, [this] { stop(); }));
    if (const auto patience = options.search_warning) {
      handles_.push_back(loop_.after(*patience, [this, patience] {
        if (heard_ || intake_->has_heard()) return;
        log::warning("no device heard in {}; still looking. `gaugeway doctor` may tell why",
                     format_duration(*patience));
      }));
    }
    if (options.on_ready) options.on_ready(page_ ? page_->status().url : "");
    loop_.run();

    if (store_->is_damaged()) return Error{pipeline_->problem()};
    if (Status status = pipeline_->stop(); !status) return status;
    log::info("stopped{}", outlets_->describe_backlog());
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
        [this](const radio::Delivery& delivery) {
          heard_ = true;
          pipeline_->receive(delivery.address, delivery.advertised_name, delivery.packet,
                             delivery.first_on_link);
        },
        intake_.get());
    pipeline_->listen_while([this] { return radio_->status().problem.empty(); });
    if (Status status = outlets_->start(); !status) return status;
    page_ = Page::start(*host_);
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
    return {};
  }

  Status adopt(const Descriptor& stage) {
    pipeline_->commit();
    Status status = store_->adopt(stage, true);
    if (status) outlets_->wake();
    return status;
  }

  LiveStatus live() {
    return {loop_.now(),
            started_,
            clock_.synchronised(),
            radio_->status(),
            outlets_->status(),
            pipeline_->problem(),
            pipeline_->refused(),
            intake_->progress(),
            page_ ? page_->status() : PageStatus{}};
  }

  std::string status() {
    const LiveStatus now = live();
    return status_json(*store_, &now);
  }

  /// In the order that data flows, so that each part gets all that the one before it had.
  void stop() {
    if (std::exchange(stopping_, true)) return;
    log::info("stopping");
    pipeline_->commit();
    radio_->stop([this] {
      intake_->flush();
      pipeline_->commit();
      outlets_->stop([this] { loop_.quit(); });
    });
  }

  const config::Config& config_;
  EventLoop loop_;
  timeline::SystemClock clock_;
  Instant started_;
  std::vector<Handle> handles_;
  std::unique_ptr<store::Store> store_;
  std::unique_ptr<pipeline::Pipeline> pipeline_;
  std::unique_ptr<pipeline::Intake> intake_;
  std::optional<Host> host_;
  std::unique_ptr<Outlets> outlets_;
  std::unique_ptr<radio::Radio> radio_;
  std::unique_ptr<Page> page_;
  std::unique_ptr<StatusSocket> status_socket_;
  std::unique_ptr<ImportSocket> import_socket_;
  bool heard_ = false;
  bool stopping_ = false;
};

}  // namespace

Status run(const config::Config& config, const Options& options) {
  // A closed log pipe or a file size limit is an error to report, not a reason to die.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  return Daemon(config).run(options);
}

}  // namespace gaugeway::daemon
