#pragma once

#include "faults/simulation/gateway.hpp"

namespace gaugeway::faults {

/// A gateway's life: calm hours or days, and then a storm in which faults overlap. What a storm
/// breaks can stay broken for days.
class Simulation {
 public:
  Simulation(const std::filesystem::path& folder, uint64_t seed, bool traced)
      : world_(seed, traced), disk_(chance_.next()) {
    config_.data_dir = folder;
    config_.store.check_at_open = false;
    log::redirect([this](log::Level, std::string_view text) { world_.trace("log:", text); });
    for (const Device::Design& design : kDesigns) {
      devices_.emplace_back(world_, machine_, devices_.size() + 1, design);
    }
    oracle_ = std::make_unique<Oracle>(world_, machine_, devices_);
    for (size_t sink = 0; sink < kSinks.size(); ++sink) {
      servers_.emplace_back(world_, 1 + 2 * sink, [this, sink](const Point& point, bool stored) {
        oracle_->arrived(gateway_->store(), sink, point, stored);
      });
    }
  }
  ~Simulation() { log::redirect({}); }

  /// Throws at the first violation.
  void run(Millis duration) {
    start();
    pace_devices();
    while (world_.time.now().time_since_epoch() < duration) {
      world_.time.advance(chance_.span(3h, 120h));
      audit();
      storm();
      audit();
    }
    finish();
    world_.counts.insert(disk_.counts().begin(), disk_.counts().end());
  }

  const World& world() const { return world_; }

 private:
  static constexpr std::array<Device::Design, 5> kDesigns{{
      {.name = "exact"},
      {.name = "slow", .drift_ppm = -40, .most_delay = 60ms},
      {.name = "ram", .ring = 150, .drift_ppm = 30, .most_delay = 400ms},
      {.name = "flash", .ring = 5000, .in_flash = true},
      {.name = "visited",
       .ring = 25,
       .in_flash = true,
       .drift_ppm = -25,
       .most_delay = 2s,
       .visit_every = 8},
  }};

  struct Link {
    bool in_range = true;
    bool powered = true;
    bool up = false;
    bool has_spoken = false;
    Handle sampling;
    Handle talking;
    Handle returning;
    Handle powering;
  };

  // The devices.

  void pace_devices() {
    for (size_t i = 0; i < devices_.size(); ++i) schedule_sample(i);
  }

  void schedule_sample(size_t i) {
    const Millis pace = world_.calm ? 4h : kGrid;
    links_[i].sampling = world_.time.after(pace - Millis{world_.true_ms()} % pace, [this, i] {
      schedule_sample(i);
      if (!links_[i].powered) return;
      Device& device = devices_[i];
      device.take_sample();
      if (!links_[i].up || device.taken().size() % device.design.visit_every != 0) return;
      talk_in(i, Millis{chance_.between(0, device.design.most_delay.count())});
    });
  }

  void talk_in(size_t i, Millis delay) {
    links_[i].talking = world_.time.after(delay, [this, i] {
      Link& link = links_[i];
      link.up = link.in_range && link.powered && gateway_ && gateway_->listens();
      if (!link.up) return;
      const Device& device = devices_[i];
      if (!device.has_history()) {
        if (device.has_sampled()) gateway_->hear(device, !std::exchange(link.has_spoken, true));
      } else if (gateway_->fetch(device)) {
        talk_in(i, disk_.trouble() == FaultyDisk::Trouble::kNone ? 300ms : 5min);
      }
    });
  }

  void reconnect(size_t i) {
    links_[i].up = links_[i].has_spoken = false;
    talk_in(i, chance_.span(200ms, 10s));
  }

  void drop_link(size_t i) {
    world_.count("link drop", devices_[i].tag);
    links_[i].in_range = false;
    links_[i].returning = world_.time.after(chance_.span(1s, 96h), [this, i] {
      links_[i].in_range = true;
      reconnect(i);
    });
  }

  void reboot_device(size_t i) {
    world_.count("device reboot", devices_[i].tag);
    links_[i].powered = false;
    links_[i].powering = world_.time.after(brief_or_up_to(6h), [this, i] {
      links_[i].powered = true;
      devices_[i].reboot();
      reconnect(i);
    });
  }

  // The daemon and its machine.

  void start() {
    starting_.cancel();
    if (machine_is_off_) boot();
    world_.count("start");
    config_.store.max_raw_bytes = chance_.percent(25) ? 1'500 : 30'000;
    disk_.revive();
    if (chance_.percent(10)) kill_amid_a_write(chance_.percent(30));
    gateway_ = std::make_unique<Gateway>(
        Gateway::Surroundings{world_, machine_, disk_, *oracle_, servers_}, config_);
    if (const Status status = gateway_->start(); !status) {
      world_.require(disk_.killed() || disk_.trouble() != FaultyDisk::Trouble::kNone, "{}",
                     status.error().message);
      world_.count("failed start", status.error().message);
      return end(false, chance_.span(5s, 1h));
    }
    for (size_t i = 0; i < devices_.size(); ++i) reconnect(i);
  }

  /// A machine with no clock of its own boots in the past, and may learn the time later.
  void boot() {
    machine_is_off_ = false;
    machine_.boot(chance_.percent(40) ? 0ms : -on_grid(chance_.span(1min, 720h)));
    world_.count("machine boot", fmt::format("off by {}", machine_.errors_ms().back()));
    synchronise_in(chance_.span(1s, 3h));
  }

  /// Nothing of the daemon's outlasts this but its files.
  void end(bool cut_power, Millis downtime) {
    disk_.kill();
    gateway_.reset();
    oracle_->daemon_ended();
    if (cut_power) disk_.cut_power();
    machine_is_off_ |= cut_power;
    dying_.cancel();
    starting_ = world_.time.after(downtime, [this] { start(); });
  }

  void kill(bool cut_power) {
    world_.count(cut_power ? "power cut" : "kill");
    end(cut_power, brief_or_up_to(48h));
  }

  void kill_amid_a_write(bool cut_power) {
    disk_.kill_after(chance_.below(chance_.percent(50) ? 12 : 100), [this, cut_power] {
      dying_ = world_.time.after(0ms, [this, cut_power] { kill(cut_power); });
    });
  }

  void stop(bool machine_too) {
    gateway_->stop([this, machine_too](const Status& status) {
      if (disk_.killed()) return;
      world_.require(status || disk_.trouble() != FaultyDisk::Trouble::kNone, "the stop failed");
      if (status) oracle_->all_is_saved();
      world_.count(machine_too ? "clean shutdown" : "clean stop");
      end(machine_too, brief_or_up_to(48h));
    });
  }

  void step_clock() {
    const Millis size = on_grid(chance_.span(400ms, 72h));
    const bool back = chance_.percent(50);
    world_.count(back ? "clock step back" : "clock step forward", std::to_string(size.count()));
    machine_.step(back ? -size : size);
    synchronise_in(chance_.span(1s, 24h));
  }

  void synchronise_in(Millis delay) {
    synchronising_ = world_.time.after(delay, [this] {
      world_.count("clock synchronised");
      machine_.synchronise();
    });
  }

  // The faults.

  static Millis on_grid(Millis size) { return size < kGrid ? size : size - size % kGrid; }
  Millis brief_or_up_to(Millis longest) {
    return chance_.span(100ms, chance_.percent(15) ? longest : 2min);
  }

  void trouble_server(size_t sink) {
    servers_[sink].set_trouble(
        static_cast<Server::Trouble>(chance_.between(1, Server::kTroubles - 1)));
    mending_servers_.at(sink) = world_.time.after(chance_.span(5s, 240h), [this, sink] {
      servers_[sink].set_trouble(Server::Trouble::kNone);
    });
  }

  void trouble_disk() {
    const int64_t trouble = chance_.between(1, 3);
    world_.count("disk trouble", std::to_string(trouble));
    disk_.set_trouble(static_cast<FaultyDisk::Trouble>(trouble));
    mending_disk_ = world_.time.after(chance_.span(5s, chance_.percent(15) ? 12h : 10min), [this] {
      world_.count("disk mended");
      disk_.set_trouble(FaultyDisk::Trouble::kNone);
    });
  }

  void strike() {
    const int64_t roll = chance_.below(100);
    const size_t device = chance_.below(std::ssize(devices_));
    if (roll < 14) return drop_link(device);
    if (roll < 28) return reboot_device(device);
    if (roll < 48) return trouble_server(chance_.below(kSinks.size()));
    if (roll < 58) return trouble_disk();
    if (roll < 73) return step_clock();
    if (!gateway_) {
      // The power can fail while the daemon is down, too.
      if (roll < 80) kill(true);
      return;
    }
    const bool machine_too = chance_.percent(40);
    if (roll < 81) return kill(machine_too);
    if (roll < 91) return kill_amid_a_write(machine_too);
    if (gateway_->listens()) stop(machine_too);
  }

  void begin_storm() {
    world_.calm = false;
    if (!gateway_) start();
    world_.time.advance(Machine::kCalmDelay);
    pace_devices();
  }

  void storm() {
    world_.count("storm");
    begin_storm();
    for (int64_t faults = chance_.between(10, 40); faults > 0; --faults) {
      world_.time.advance(chance_.span(20ms, 5min));
      strike();
    }
    world_.time.advance(1min);
    world_.calm = true;
  }

  void audit() {
    if (gateway_ && !disk_.killed()) oracle_->audit(gateway_->store());
  }

  /// The other faults end by themselves within four days. Then the devices stop, and the rest
  /// drains.
  void finish() {
    for (Server& server : servers_) server.set_trouble(Server::Trouble::kNone);
    world_.time.advance(97h);
    while (!gateway_ || disk_.killed()) world_.time.advance(1h);
    disk_.revive();
    begin_storm();
    world_.time.advance(1min);
    for (size_t i = 0; i < devices_.size(); ++i) {
      links_[i].sampling.cancel();
      reconnect(i);
    }
    world_.time.advance(30min);
    oracle_->close_books(gateway_->store());
    store::must(gateway_->store().verify());
  }

  World world_;
  Chance& chance_ = world_.chance;
  Machine machine_{world_};
  FaultyDisk disk_;
  std::deque<Device> devices_;
  std::array<Link, kDesigns.size()> links_;
  std::unique_ptr<Oracle> oracle_;
  std::deque<Server> servers_;
  config::Config config_;
  std::unique_ptr<Gateway> gateway_;
  bool machine_is_off_ = false;
  Handle starting_;
  Handle dying_;
  Handle synchronising_;
  Handle mending_disk_;
  std::array<Handle, kSinks.size()> mending_servers_;
};

}  // namespace gaugeway::faults
