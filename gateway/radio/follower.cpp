#include "radio/follower.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "base/log.hpp"
#include "gaugeway/protocol/gatt.hpp"
#include "radio/adapter.hpp"
#include "radio/link.hpp"

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

constexpr Millis kAttemptTime = 8s;
/// Every third attempt may take this long if no other device waits: enough for one that
/// advertises rarely, or for an adapter that another program keeps scanning.
constexpr Millis kLongAttemptTime = 20s;
/// Failed attempts may keep the adapter from scanning for kScanDebt; then it scans for kScanTime.
constexpr Millis kScanDebt = 4s;
constexpr Millis kScanTime = 2s;
/// Devices that fail and do not advertise share one attempt in this time.
constexpr Millis kBlindPeriod = 15s;
constexpr int kFailuresToDoubt = 3;
/// Scanning is constant for this long after a device's last packet.
constexpr Millis kSearchTime = 60s;
/// Under the cap, places are kept this long for the devices of earlier runs.
constexpr Millis kReserveTime = 5s;
/// A device gone for this long gives its place under the cap to one that is in range.
constexpr Millis kAbsenceToYield = 10min;
constexpr Millis kInRangeTime = 30s;
constexpr Millis kStopTime = 3700ms;

class Follower final : public Radio, Bluez::Listener {
 public:
  Follower(std::shared_ptr<Bluez> bluez, const Settings& settings, std::vector<Address> known,
           Receiver receiver, uint32_t seed, Collector* collector)
      : bluez_(std::move(bluez)),
        settings_(settings),
        known_(std::move(known)),
        context_{*bluez_,
                 settings.silence_timeout,
                 std::move(receiver),
                 [this] { replan(); },
                 std::minstd_rand(seed),
                 collector},
        adapter_(*bluez_, settings_, [this] { replan(); }) {
    bluez_->listen(*this);
  }

  RadioStatus status() const override {
    RadioStatus status{problem()};
    for (const auto& [address, link] : links_) status.links.push_back(link.status());
    for (const auto& [path, device] : directory_.devices()) {
      if (!wanted(device) || links_.contains(device.address)) continue;
      // BlueZ keeps trusted and paired devices on its list wherever they are.
      if (!device.heard && !device.linked && (device.trusted || device.paired)) continue;
      if (context_.receiver) {
        ++status.devices_over_cap;
      } else {
        status.links.push_back({device.address, device.name, "seen", device.rssi_dbm});
      }
    }
    return status;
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
    adapter_.reset();
    outage_ = outage;
    answering_ = false;
    replan();
  }

  void found(const std::vector<Object>& objects) override {
    outage_.reset();
    answering_ = true;
    for (const Kind kind : {Kind::kAdapter, Kind::kDevice, Kind::kCharacteristic}) {
      for (const Object& object : objects) {
        if (object.kind == kind) directory_.add(object, now());
      }
    }
    plan();
  }

  void added(const Object& object) override { note(object, directory_.add(object, now())); }

  void changed(const Object& object) override { note(object, directory_.change(object, now())); }

  void removed(Kind kind, const std::string& path) override {
    for (auto& [address, link] : links_) {
      const Device* device = link.device();
      if (device != nullptr && (device->path == path || device->is_on(path))) link.detach();
    }
    note({kind}, directory_.remove(kind, path));
  }

  void value(std::string_view path, std::span<const uint8_t> bytes) override {
    if (Link* link = link_of(directory_.source(path))) link->signalled(bytes);
  }

  void note(const Object& object, const Device* device) {
    if (Link* link = link_of(device)) link->update();
    // At once, so that an adapter that goes off and on again is seen to.
    if (object.kind == Kind::kAdapter) choose_adapter();
    if (object.kind == Kind::kAdapter || (device != nullptr && wanted(*device))) replan();
  }

  Link* link_of(const Device* device) {
    if (device == nullptr) return nullptr;
    const auto entry = links_.find(device->address);
    return entry != links_.end() && entry->second.device() == device ? &entry->second : nullptr;
  }

  bool wanted(const Device& device) const {
    if (adapter_.path().empty() || !device.is_on(adapter_.path())) return false;
    if (links_.contains(device.address)) return true;
    const auto& allow = settings_.allow;
    const bool allowed = std::find(allow.begin(), allow.end(), device.address) != allow.end();
    if (!allow.empty() && !allowed) return false;
    if (settings_.device_name) return device.name == *settings_.device_name;
    return allowed || device.has_service || device.name.starts_with(protocol::kNamePrefix);
  }

  void replan() {
    if (std::exchange(plan_due_, true)) return;
    plan_timer_ = after(0ms, [this] { plan(); });
  }

  void plan() {
    plan_due_ = false;
    plan_timer_.cancel();
    wake_ = Instant::max();
    if (stopping_) return wind_down();
    choose_adapter();
    if (!adapter_.path().empty()) {
      if (context_.receiver) admit();
      adapter_.scan(take_turns() ? Adapter::Scan::kOff : scan_mode());
    }
    if (const std::string current = problem(); current != logged_problem_ && context_.receiver) {
      if (!current.empty()) log::warning("{} Still trying.", current);
      logged_problem_ = current;
    }
    if (!plan_due_ && wake_ != Instant::max()) {
      plan_timer_ = after(wake_ - now(), [this] { plan(); });
    }
  }

  void choose_adapter() {
    if (!answering_ || stopping_ || !adapter_.choose(directory_)) return;
    for (auto& [address, link] : links_) link.detach();
    if (adapter_.path().empty()) return;
    if (context_.receiver) log::info("Looking for devices with {}", adapter_name(adapter_.path()));
    if (!first_ready_) first_ready_ = now();
    scan_debt_ = kScanDebt;
  }

  /// Whether `when` has come. If not, the next plan is no later.
  bool reached(Instant when) {
    if (now() < when) wake_ = std::min(wake_, when);
    return now() >= when;
  }

  size_t cap() const { return settings_.device_name ? 1 : settings_.max_devices; }

  size_t rank(const Address& address) const {
    return std::find(known_.begin(), known_.end(), address) - known_.begin();
  }

  bool in_range(const Device& device) const {
    return device.linked || (device.heard && now() - *device.heard < kInRangeTime);
  }

  void admit() {
    std::vector<Device*> newcomers;
    for (auto& [path, device] : directory_.devices()) {
      if (!wanted(device)) continue;
      const auto entry = links_.find(device.address);
      if (entry == links_.end()) {
        newcomers.push_back(&device);
      } else if (entry->second.device() == nullptr) {
        entry->second.attach(device);
      }
    }
    const auto order = [this](const Device* device) {
      return std::tuple(!in_range(*device), rank(device->address), device->found, device->address);
    };
    std::sort(newcomers.begin(), newcomers.end(),
              [&](const Device* a, const Device* b) { return order(a) < order(b); });
    for (Device* device : newcomers) {
      if (!has_place_for(*device)) continue;
      links_.try_emplace(device->address, context_, device->address).first->second.attach(*device);
    }
  }

  bool has_place_for(const Device& device) {
    const auto ahead =
        std::count_if(known_.begin(), known_.begin() + std::ptrdiff_t(rank(device.address)),
                      [this](const Address& each) { return !links_.contains(each); });
    if (links_.size() + ahead < cap()) return true;
    if (!reached(first_ready_.value_or(now()) + kReserveTime)) return false;
    if (links_.size() < cap()) return true;
    const auto loser = std::find_if(links_.begin(), links_.end(),
                                    [this](const auto& entry) { return yields(entry.second); });
    if (loser == links_.end() || !in_range(device)) return false;
    log::info("{} takes the place of {}, which sends nothing", device.address.to_string(),
              loser->first.to_string());
    std::erase(known_, loser->first);
    // It goes to the back of the queue.
    if (const Device* old = loser->second.device()) directory_.device(old->path)->found = now();
    links_.erase(loser);
    return true;
  }

  bool yields(const Link& link) const {
    if (!link.waiting()) return false;
    if (!link.ever_delivered() && link.failures_in_a_row() >= kFailuresToDoubt) return true;
    // Two batteries must not share the one series that `device_name` continues.
    if (link.ever_delivered() && settings_.device_name) return false;
    return now() - link.last_useful() >= kAbsenceToYield;
  }

  static bool is_blind(const Link& link) {
    return !link.heard() && link.failures_in_a_row() >= kFailuresToDoubt;
  }

  /// The device that most deserves the next attempt: those that advertise go first, and among them
  /// those that have not failed. Equals take turns.
  Link* next_in_turn() {
    const auto order = [](const Link& link) {
      return std::tuple(!link.heard(), link.failures_in_a_row() > 0, link.attempted());
    };
    Link* next = nullptr;
    for (auto& [address, link] : links_) {
      if (!link.waiting() || link.device() == nullptr || link.device()->linked) continue;
      if (!reached(link.due()) || (is_blind(link) && !reached(blind_due_))) continue;
      if (next == nullptr || order(link) < order(*next)) next = &link;
    }
    return next;
  }

  /// Runs one connection attempt at a time. Returns whether one needs discovery to be off, which
  /// makes it some twenty times quicker.
  bool take_turns() {
    Link* next = next_in_turn();
    if (attempt_) {
      const auto entry = links_.find(*attempt_);
      if (entry != links_.end() && supervise(entry->second, next)) return true;
      attempt_.reset();
    }
    const auto scanning = adapter_.scanning_since();
    if (adapter_.cannot_scan() ||
        (scanning && scan_debt_ > 0ms && reached(*scanning + kScanTime))) {
      scan_debt_ = 0ms;
    }
    if (next == nullptr) return false;
    const bool promising = next->heard() && next->failures_in_a_row() == 0;
    if (!promising && scan_debt_ >= kScanDebt) return false;
    if (!adapter_.quiet()) return true;
    if (is_blind(*next)) blind_due_ = now() + kBlindPeriod;
    attempt_ = next->device()->address;
    next->connect();
    return true;
  }

  /// Returns whether the attempt goes on.
  bool supervise(Link& link, const Link* next) {
    if (!link.holds_adapter()) {
      if (link.waiting() && link.failures_in_a_row() > 0) {
        scan_debt_ += std::max<Millis>(now() - link.attempted(), 1s);
      }
      return false;
    }
    const bool extended = link.heard() && link.failures_in_a_row() % 3 == 2 &&
                          (next == nullptr || next->failures_in_a_row() > 1);
    if (link.connecting() &&
        reached(link.attempted() + (extended ? kLongAttemptTime : kAttemptTime))) {
      link.abandon_attempt();
    }
    return true;
  }

  Adapter::Scan scan_mode() {
    bool all_linked = true;
    bool searching = links_.empty() || scan_debt_ >= kScanDebt;
    for (const auto& [address, link] : links_) {
      if (!link.waiting()) continue;
      all_linked = false;
      searching = searching || !reached(link.last_useful() + kSearchTime);
    }
    const size_t most = settings_.allow.empty() ? cap() : std::min(cap(), settings_.allow.size());
    if (all_linked && links_.size() >= most) return Adapter::Scan::kOff;
    return searching ? Adapter::Scan::kConstant : Adapter::Scan::kNowAndThen;
  }

  void wind_down() {
    adapter_.scan(Adapter::Scan::kOff);
    const auto stopped = [](const auto& entry) { return entry.second.stopped(); };
    if (adapter_.quiet() && std::all_of(links_.begin(), links_.end(), stopped)) {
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
    return adapter_.problem();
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
  Adapter adapter_;
  std::map<Address, Link> links_;
  bool answering_ = false;
  std::optional<Outage> outage_;
  std::string logged_problem_;
  std::optional<Instant> first_ready_;
  std::optional<Address> attempt_;
  Millis scan_debt_{0};
  Instant blind_due_{};
  Instant wake_{};
  bool plan_due_ = false;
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
