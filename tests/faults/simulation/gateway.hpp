#pragma once

#include "faults/disk/faulty_disk.hpp"
#include "faults/simulation/oracle.hpp"
#include "notify/webhook.hpp"
#include "pipeline/intake.hpp"
#include "pipeline/sink_gate.hpp"
#include "sinks/influx.hpp"

namespace gaugeway::faults {

/// The daemon's own parts, started and stopped in the daemon's order, with two databases and a
/// webhook.
class Gateway {
 public:
  struct Surroundings {
    World& world;
    Machine& machine;
    FaultyDisk& disk;
    Oracle& oracle;
    std::deque<Server>& servers;
  };

  Gateway(const Surroundings& around, config::Config config)
      : around_(around), config_(std::move(config)) {}

  Status start() {
    auto opened = store::Store::open(config_.data_dir, config_.store);
    if (!opened) return opened.error();
    store_ = std::move(*opened);
    around_.oracle.reopened(*store_);
    auto started = pipeline::Pipeline::start(around_.machine, around_.machine, *store_, config_,
                                             [this] { after_commit(); });
    if (!started) return started.error();
    pipeline_ = std::move(*started);
    intake_ = std::make_unique<pipeline::Intake>(*pipeline_);
    for (size_t sink = 0; sink < kSinks.size(); ++sink) add_database(sink);
    add_webhook();
    return {};
  }

  /// Calls `done` from the scheduler, with the outcome.
  void stop(const std::function<void(Status)>& done) {
    stopping_ = true;
    intake_->flush();
    pipeline_->commit();
    const auto left = std::make_shared<size_t>(outlets_.size());
    for (const Outlet& outlet : outlets_) {
      outlet.sink->stop([this, left, done] {
        if (--*left > 0) return;
        closing_ = around_.world.time.after(0ms, [this, done] { done(pipeline_->stop()); });
      });
    }
  }

  bool listens() const { return !stopping_ && !around_.disk.killed(); }
  store::Store& store() { return *store_; }

  /// Gives it the device's newest packet.
  void hear(const Device& device, bool first_on_link) {
    uint8_t bytes[protocol::kMaxPacketSize];
    const size_t size = encode(device.taken().back().sample.packet, bytes, sizeof bytes);
    pipeline_->receive(device.address, device.design.name, {bytes, size}, first_on_link);
    if (listens()) around_.oracle.after_contact(*store_, device, device.taken().size() - 1);
  }

  /// One request for history. True if there is more to fetch.
  bool fetch(const Device& device) {
    Chance& chance = around_.world.chance;
    const auto samples = device.reply(intake_->cursor(device.address), chance.between(1, 60));
    const Instant now = around_.machine.now();
    const Millis delay{chance.between(0, device.design.most_delay.count())};
    const radio::Sender sender{device.address, device.design.name};
    intake_->describe(sender,
                      {.flags = protocol::DeviceInfo::kHasHistory, .boot_id = device.boot_id()});
    intake_->take(sender, {device.head(), now - delay, now, samples});
    if (listens()) around_.oracle.after_contact(*store_, device, std::nullopt);
    return !device.reply(intake_->cursor(device.address), 1).empty();
  }

 private:
  /// Tells the oracle which samples a sink is done with.
  class WatchedFeed final : public Feed {
   public:
    WatchedFeed(Feed& feed, std::function<void(const Batch&)> on_delivered)
        : feed_(feed), on_delivered_(std::move(on_delivered)) {}

    Result<Batch> take(size_t limit) override {
      Result<Batch> batch = feed_.take(limit);
      if (batch) out_.samples = batch->samples;
      return batch;
    }
    void delivered() override {
      on_delivered_(out_);
      feed_.delivered();
    }
    void give_back(bool may_have_arrived) override { feed_.give_back(may_have_arrived); }
    void set_aside(std::string_view text, std::string_view reason, size_t count) override {
      feed_.set_aside(text, reason, count);
    }

   private:
    Feed& feed_;
    std::function<void(const Batch&)> on_delivered_;
    Batch out_;
  };

  struct Outlet {
    std::unique_ptr<pipeline::SinkGate> gate;
    std::unique_ptr<WatchedFeed> watched;
    std::unique_ptr<sinks::Sink> sink;
  };

  Outlet& add_outlet(const char* name, Feed::Content content) {
    Feed& feed = *store::must(store_->feed(name, content));
    return outlets_.emplace_back(Outlet{
        std::make_unique<pipeline::SinkGate>(feed, *pipeline_, around_.machine, around_.machine,
                                             config_.clock_sync_wait, [this] { wake(); })});
  }

  void add_database(size_t sink) {
    Outlet& outlet = add_outlet(kSinks.at(sink), Feed::Content::kAll);
    outlet.watched = std::make_unique<WatchedFeed>(*outlet.gate, [this, sink](const Batch& batch) {
      if (!around_.disk.killed()) around_.oracle.delivered(sink, batch);
    });
    const auto serve = [this, sink](const sinks::Request& request) {
      return around_.disk.killed() ? sinks::Response{503} : around_.servers[sink].answer(request);
    };
    const auto seed = static_cast<uint32_t>(around_.world.chance.next());
    outlet.sink =
        sinks::start_influx(around_.machine, std::make_unique<Network>(around_.world, serve),
                            {.batch_size = sink == 0 ? 500U : 40U}, *outlet.watched, nullptr, seed);
  }

  /// It takes no samples, but an alert that it sends fixes their times.
  void add_webhook() {
    Outlet& outlet = add_outlet(notify::kWebhookCursor, Feed::Content::kFindings);
    const auto serve = [this](const sinks::Request&) {
      around_.world.count("alert");
      return sinks::Response{200};
    };
    outlet.sink = notify::start_webhook(
        around_.machine, std::make_unique<Network>(around_.world, serve),
        {.url = "http://alerts.invalid"}, {config_.gateway_name, config_.replace_within}, *store_,
        *outlet.gate);
  }

  void after_commit() {
    if (around_.disk.killed()) return;
    const std::string& problem = pipeline_->problem();
    const bool sound = around_.disk.trouble() == FaultyDisk::Trouble::kNone;
    around_.world.require(!store_->is_damaged() && (problem.empty() || !sound), "{}", problem);
    around_.oracle.note_commits(*store_);
    if (problem.empty()) around_.oracle.all_is_saved();
    if (sound) around_.machine.note_followed();
    wake();
  }

  void wake() {
    for (const Outlet& outlet : outlets_) outlet.sink->wake();
  }

  Surroundings around_;
  config::Config config_;
  std::unique_ptr<store::Store> store_;
  std::unique_ptr<pipeline::Pipeline> pipeline_;
  std::unique_ptr<pipeline::Intake> intake_;
  std::vector<Outlet> outlets_;
  bool stopping_ = false;
  Handle closing_;
};

}  // namespace gaugeway::faults
