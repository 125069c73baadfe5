#include "radio/follower.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "base/log.hpp"
#include "gaugeway/protocol/gatt.hpp"
#include "radio/lane.hpp"
#include "radio/power.hpp"

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

/// Under the cap, places are kept this long for the devices of earlier runs.
constexpr Millis kReserveTime = 5s;
/// A device gone for this long gives its place under the cap to one that is in range.
constexpr Millis kAbsenceToYield = 10min;
constexpr Millis kInRangeTime = 30s;
constexpr Millis kStopTime = 3700ms;
/// A plan looks at every device, so in a large fleet their advertisements share one.
constexpr size_t kLargeFleet = 64;
constexpr Millis kLargeFleetDelay = 100ms;

class Follower final : public Radio, Bluez::Listener {
 public:
  Follower(std::shared_ptr<Bluez> bluez, const Settings& settings, std::vector<Address> known,
           Receiver receiver, uint32_t seed, Collector* collector)
      : bluez_(std::move(bluez)),
        settings_(settings),
        known_(std::move(known)),
        context_{
            *bluez_,  settings_, std::move(receiver), [this] { replan(); }, std::minstd_rand(seed),
            collector},
        power_(*bluez_, settings_, [this] { replan(); }),
        listed_(listed()) {
    for (size_t i = 0; i < known_.size(); ++i) ranks_.try_emplace(known_[i], i);
    bluez_->listen(*this);
  }

  RadioStatus status() const override {
    RadioStatus status{problem()};
    for (const auto& [address, link] : links_) status.links.push_back(link.status());
    std::set<Address> counted;
    for (const auto& [path, device] : directory_.devices()) {
      if (!wanted(device) || links_.contains(device.address)) continue;
      // BlueZ keeps trusted and paired devices on its list wherever they are.
      if (!device.heard && !device.linked && (device.trusted || device.paired)) continue;
      if (!counted.insert(device.address).second) continue;
      if (context_.receiver) {
        ++status.devices_over_cap;
      } else {
        status.links.push_back({device.address, device.name, "seen", device.rssi_dbm});
      }
    }
    return status;
  }

  void reconfigure(const Settings& settings) override {
    settings_.allow = settings.allow;
    settings_.listed = settings.listed;
    settings_.level_interval = settings.level_interval;
    const std::set<Address> before = std::exchange(listed_, listed());
    for (auto& [address, link] : links_) {
      link.set_listed(listed_.contains(address));
      if (listed_.contains(address)) continue;
      const bool only_listed = before.contains(address) && !settings_.device_name &&
                               (link.device() == nullptr || !is_ours(*link.device()));
      if ((!settings_.allow.empty() || only_listed) && dismissed_.insert(address).second) {
        log::info("{} is no longer followed", address.to_string());
        link.stop();
      }
    }
    replan();
  }

  void stop(std::function<void()> done) override {
    done_ = std::move(done);
    stop_deadline_ = after(kStopTime, [this] { finish(); });
    if (!std::exchange(stopping_, true)) {
      // From the loop, because the receiver may be the caller.
      stop_links_ = after(0ms, [this] {
        for (auto& [address, link] : links_) link.stop();
        replan();
      });
    }
    replan();
  }

 private:
  void lost(const Outage& outage) override {
    for (auto& [address, link] : links_) link.detach();
    directory_ = {};
    lanes_.clear();
    power_.reset();
    outage_ = outage;
    answering_ = false;
    replan();
  }

  void found(const std::vector<Object>& objects) override {
    outage_.reset();
    answering_ = true;
    if (settings_.bond && context_.receiver) bluez_->tell(Method::kRegisterAgent, "/org/bluez");
    for (const Kind kind : {Kind::kAdapter, Kind::kDevice, Kind::kCharacteristic}) {
      for (const Object& object : objects) {
        if (object.kind == kind) directory_.add(object, now());
      }
    }
    plan();
  }

  void added(const Object& object) override {
    Device* device = directory_.add(object, now());
    if (device != nullptr && object.kind == Kind::kDevice && !device->trusted)
      device->present = true;
    note(object, device);
  }

  void changed(const Object& object) override { note(object, directory_.change(object, now())); }

  void removed(Kind kind, const std::string& path) override {
    for (auto& [address, link] : links_) {
      const Device* device = link.device();
      if (device != nullptr && (device->path == path || device->is_on(path))) link.detach();
    }
    note({kind}, directory_.remove(kind, path));
  }

  void value(std::string_view path, std::span<const uint8_t> bytes) override {
    if (Link* link = link_of(directory_.source(path))) link->signalled(path, bytes);
  }

  void note(const Object& object, const Device* device) {
    if (Link* link = link_of(device)) link->update();
    // At once, so that an adapter that goes off and on again is seen to.
    if (object.kind == Kind::kAdapter) {
      choose_adapters();
      replan();
    } else if (device != nullptr && wanted(*device)) {
      replan(links_.size() > kLargeFleet ? kLargeFleetDelay : 0ms);
    }
  }

  Link* link_of(const Device* device) {
    if (device == nullptr) return nullptr;
    const auto entry = links_.find(device->address);
    return entry != links_.end() && entry->second.device() == device ? &entry->second : nullptr;
  }

  std::set<Address> listed() const {
    if (!settings_.allow.empty()) return {settings_.allow.begin(), settings_.allow.end()};
    // Without a collector there would be nothing to do with a battery level.
    if (context_.collector == nullptr && context_.receiver) return {};
    return {settings_.listed.begin(), settings_.listed.end()};
  }

  static bool is_ours(const Device& device) {
    return device.has_service || device.name.starts_with(protocol::kNamePrefix);
  }

  bool wanted(const Device& device) const {
    const auto has_it = [&](const auto& lane) { return device.is_on(lane.first); };
    if (std::none_of(lanes_.begin(), lanes_.end(), has_it)) return false;
    if (links_.contains(device.address)) return true;
    const bool allowed = listed_.contains(device.address);
    if (!settings_.allow.empty() && !allowed) return false;
    if (settings_.device_name) return device.name == *settings_.device_name;
    return allowed || is_ours(device);
  }

  void replan(Millis delay = 0ms) {
    if (now() + delay >= plan_at_) return;
    plan_at_ = now() + delay;
    plan_timer_ = after(delay, [this] { plan(); });
  }

  void plan() {
    plan_at_ = Instant::max();
    plan_timer_.cancel();
    agenda_ = {now()};
    if (stopping_) return wind_down();
    choose_adapters();
    std::erase_if(dismissed_, [this](const Address& address) {
      return links_.at(address).stopped() && links_.erase(address) != 0;
    });
    if (context_.receiver) admit();
    share_links();
    if (const std::string current = problem(); current != logged_problem_ && context_.receiver) {
      if (!current.empty()) log::warning("{} Still trying.", current);
      logged_problem_ = current;
    }
    if (agenda_.wake != Instant::max()) replan(agenda_.wake - now());
  }

  void choose_adapters() {
    if (!answering_ || stopping_) return;
    const std::vector<std::string> usable = power_.usable(directory_);
    std::erase_if(lanes_, [&](const auto& lane) {
      if (std::find(usable.begin(), usable.end(), lane.first) != usable.end()) return false;
      for (auto& [address, link] : links_) {
        if (link.device() != nullptr && link.device()->is_on(lane.first)) link.detach();
      }
      return true;
    });
    for (const std::string& path : usable) {
      if (lanes_.contains(path)) continue;
      lanes_.try_emplace(path, *bluez_, settings_, agenda_, path, [this] { replan(); });
      if (context_.receiver) log::info("Looking for devices with {}", adapter_name(path));
      if (!first_ready_) first_ready_ = now();
    }
  }

  std::vector<Lane::Route> routes_through(const std::string& adapter) {
    std::vector<Lane::Route> routes;
    for (auto& [path, device] : directory_.devices()) {
      const auto entry = links_.find(device.address);
      if (entry == links_.end() || !device.is_on(adapter)) continue;
      if (dismissed_.contains(device.address)) continue;
      // A bond belongs to one adapter.
      const Device* current = entry->second.device();
      if (current != nullptr && current->paired && !device.paired) continue;
      routes.push_back({&entry->second, &device});
    }
    return routes;
  }

  void share_links() {
    for (auto& [path, lane] : lanes_) lane.survey(routes_through(path), lanes_.size() > 1);
    const size_t most = settings_.allow.empty() ? cap() : std::min(cap(), settings_.allow.size());
    const bool complete =
        links_.size() >= most && std::all_of(links_.begin(), links_.end(), [](const auto& entry) {
          return entry.second.device() != nullptr;
        });
    size_t links = 0;
    for (auto& [path, lane] : lanes_) {
      Lane::Links served;
      for (const auto& [other_path, other] : lanes_) {
        if (other_path != path) other.offer(served);
      }
      lane.take_turns(served, complete);
      links += lane.visiting_links().value_or(0);
    }
    const auto visited = std::count_if(links_.begin(), links_.end(), [](const auto& entry) {
      return entry.second.role() != Link::Role::kStreams;
    });
    Lane::Links promised;
    for (auto& [path, lane] : lanes_) lane.promise(promised);
    for (auto& [path, lane] : lanes_) lane.make_room(promised, round_time(visited, links));
  }

  size_t cap() const { return settings_.device_name ? 1 : settings_.max_devices; }

  size_t rank(const Address& address) const {
    const auto entry = ranks_.find(address);
    return entry == ranks_.end() ? known_.size() : entry->second;
  }

  bool in_range(const Device& device) const {
    return device.linked || (device.heard && now() - *device.heard < kInRangeTime);
  }

  /// Whether the link should look to `device`, of the several that stand for its address.
  static bool is_better(const Device& device, const Link& link) {
    const Device* current = link.device();
    if (current == nullptr) return true;
    return link.waiting() &&
           std::pair(device.linked, device.paired) > std::pair(current->linked, current->paired);
  }

  void admit() {
    std::vector<Device*> newcomers;
    for (auto& [path, device] : directory_.devices()) {
      if (!wanted(device)) continue;
      const auto entry = links_.find(device.address);
      if (entry == links_.end()) {
        newcomers.push_back(&device);
      } else if (is_better(device, entry->second)) {
        entry->second.attach(device);
      }
    }
    const auto order = [this](const Device* device) {
      return std::tuple(!in_range(*device), rank(device->address), device->found, device->address);
    };
    std::sort(newcomers.begin(), newcomers.end(),
              [&](const Device* a, const Device* b) { return order(a) < order(b); });
    for (Device* device : newcomers) {
      if (links_.contains(device->address) || !has_place_for(*device)) continue;
      links_
          .try_emplace(device->address, context_, device->address,
                       listed_.contains(device->address))
          .first->second.attach(*device);
    }
  }

  bool has_place_for(const Device& device) {
    if (links_.size() + known_.size() < cap()) return true;
    const auto ahead = std::count_if(
        known_.begin(), known_.begin() + std::ptrdiff_t(rank(device.address)),
        [this](const Address& each) { return ranks_.contains(each) && !links_.contains(each); });
    if (links_.size() + ahead < cap()) return true;
    if (!agenda_.reached(first_ready_.value_or(now()) + kReserveTime)) return false;
    if (links_.size() < cap()) return true;
    const auto loser = std::find_if(links_.begin(), links_.end(),
                                    [this](const auto& entry) { return yields(entry.second); });
    if (loser == links_.end() || !in_range(device)) return false;
    log::info("{} takes the place of {}, which sends nothing", device.address.to_string(),
              loser->first.to_string());
    ranks_.erase(loser->first);
    // It goes to the back of the queue.
    if (const Device* old = loser->second.device()) directory_.device(old->path)->found = now();
    links_.erase(loser);
    return true;
  }

  bool yields(const Link& link) const {
    if (!link.waiting()) return false;
    if (!link.ever_delivered() && link.doubtful()) return true;
    // It is only waiting for its turn.
    if (link.role() != Link::Role::kStreams && link.failures_in_a_row() == 0 &&
        link.device() != nullptr && link.device()->present)
      return false;
    // Two batteries must not share the one series that `device_name` continues.
    if (link.ever_delivered() && settings_.device_name) return false;
    return now() - link.last_useful() >= kAbsenceToYield;
  }

  void wind_down() {
    bool quiet = true;
    for (auto& [path, lane] : lanes_) {
      lane.adapter().scan(Adapter::Scan::kOff);
      quiet = quiet && lane.adapter().quiet();
    }
    const auto stopped = [](const auto& entry) { return entry.second.stopped(); };
    if (quiet && std::all_of(links_.begin(), links_.end(), stopped)) {
      stop_deadline_ = after(0ms, [this] { finish(); });
    }
  }

  void finish() {
    for (auto& [address, link] : links_) link.detach();
    // Last, because `done` may destroy the radio.
    if (const auto done = std::exchange(done_, nullptr)) done();
  }

  std::string problem() const {
    if (outage_) return fmt::format("{}. {}", outage_->detail, outage_->remedy());
    const auto works = [](const auto& lane) { return lane.second.adapter().problem().empty(); };
    if (lanes_.empty() || std::any_of(lanes_.begin(), lanes_.end(), works)) return power_.problem();
    return lanes_.begin()->second.adapter().problem();
  }

  Instant now() const { return bluez_->scheduler().now(); }

  Handle after(Millis delay, std::function<void()> callback) {
    return bluez_->scheduler().after(delay, std::move(callback));
  }

  std::shared_ptr<Bluez> bluez_;
  Settings settings_;
  std::vector<Address> known_;
  Link::Context context_;
  Directory directory_;
  Power power_;
  std::set<Address> listed_;
  std::map<Address, size_t> ranks_;  ///< Places in `known_`, of those that have not lost theirs.
  Agenda agenda_;
  std::map<std::string, Lane> lanes_;
  std::map<Address, Link> links_;
  std::set<Address> dismissed_;  ///< Those of `links_` that are ending for good.
  bool answering_ = false;
  std::optional<Outage> outage_;
  std::string logged_problem_;
  std::optional<Instant> first_ready_;
  Instant plan_at_ = Instant::max();
  bool stopping_ = false;
  std::function<void()> done_;
  Handle plan_timer_;
  Handle stop_links_;
  Handle stop_deadline_;
};

}  // namespace

std::unique_ptr<Radio> follow(std::shared_ptr<Bluez> bluez, const Settings& settings,
                              const std::vector<Address>& known, Radio::Receiver receiver,
                              uint32_t seed, Collector* collector) {
  return std::make_unique<Follower>(std::move(bluez), settings, known, std::move(receiver), seed,
                                    collector);
}

}  // namespace gaugeway::radio
