#include "simulated_gateway.hpp"

#include "base/log.hpp"

namespace gaugeway::bench {
namespace {

constexpr Millis kInterval{NoisyDevice::kIntervalMs};
/// The radio reads them once a minute.
constexpr uint32_t kSamplesBetweenTotals = 30;
constexpr size_t kBatchSize = 5000;

template <typename T>
T must(Result<T> result) {
  if (!result) throw std::runtime_error(result.error().message);
  return std::move(*result);
}

}  // namespace

void SimulatedGateway::add_devices(int count) {
  for (int i = 0; i < count; ++i) {
    const auto number = static_cast<int>(links_.size());
    const auto address = Address::parse(
        fmt::format("C0:BA:00:00:{:02X}:{:02X}", (number + 1) / 256, (number + 1) % 256));
    if (!address) throw std::runtime_error("too many devices");
    links_.push_back({*address, NoisyDevice(number), static_cast<uint32_t>(15 * number)});
  }
}

void SimulatedGateway::start(const std::filesystem::path& folder, const Options& options) {
  options_ = options;
  config_.store.commit_interval = options.commit_interval;
  store_ = must(store::Store::open(folder, config_.store));
  for (const auto& [sink, content] : options.sinks) {
    feeds_.push_back(must(store_->feed(sink, content)));
  }
  pipeline_ =
      must(pipeline::Pipeline::start(scheduler_, clock_, *store_, config_, [this] { deliver(); }));
  intake_ = std::make_unique<pipeline::Intake>(*pipeline_);
  for (Link& link : links_) link.is_new = true;
}

void SimulatedGateway::run(Millis duration) {
  const int64_t count = std::ssize(links_);
  for (const Instant end = scheduler_.now() + duration; scheduler_.now() < end;) {
    for (int64_t i = 0; i < count; ++i) {
      scheduler_.advance(kInterval * (i + 1) / count - kInterval * i / count);
      Link& link = links_[i];
      options_.history ? collect(link) : stream(link);
      link.is_new = false;
      ++link.samples;
    }
  }
  if (!pipeline_->problem().empty()) throw std::runtime_error(pipeline_->problem());
}

void SimulatedGateway::stream(Link& link) {
  uint8_t bytes[protocol::kMaxPacketSize];
  const size_t size = protocol::encode(link.device.sample(), bytes, sizeof bytes);
  pipeline_->receive(link.address, "iBattery", {bytes, size}, link.is_new);
}

void SimulatedGateway::collect(Link& link) {
  const radio::Sender sender{link.address, "iBattery"};
  const protocol::DeviceInfo info = link.device.info();
  if (link.is_new) intake_->describe(sender, info);
  const protocol::Packet packet = link.device.sample();
  const protocol::HistorySample sample{link.samples, info.boot_id, link.device.uptime_ms(), packet};
  const protocol::HistoryHead head{.log_id = 1,
                                   .boot_id = info.boot_id,
                                   .uptime_ms = sample.uptime_ms,
                                   .next = sample.number + 1};
  // A request takes a few connection intervals.
  const Millis round_trip{60 + link.samples * 7919 % 60};
  intake_->take(sender, {head, scheduler_.now() - round_trip, scheduler_.now(), {&sample, 1}});
  if (link.samples < link.next_totals) return;
  intake_->take(sender, link.device.totals());
  link.next_totals = link.samples + kSamplesBetweenTotals;
}

void SimulatedGateway::deliver() {
  if (!options_.delivers) return;
  for (Feed* feed : feeds_) {
    while (!must(feed->take(kBatchSize)).empty()) feed->delivered();
  }
}

void SimulatedGateway::stop() {
  intake_->flush();
  if (const Status status = pipeline_->stop(); !status) {
    throw std::runtime_error(status.error().message);
  }
  kill();
}

void SimulatedGateway::kill() {
  intake_.reset();
  pipeline_.reset();
  feeds_.clear();
  store_.reset();
}

int run_quietly(const std::function<void()>& work) {
  log::set_level(log::Level::kError);
  try {
    work();
    return 0;
  } catch (const std::exception& error) {
    log::error("{}", error.what());
    return 1;
  }
}

}  // namespace gaugeway::bench
