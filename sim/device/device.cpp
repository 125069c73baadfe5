#include "device/device.hpp"

#include <algorithm>

#include "device/cell.hpp"
#include "device/recorded_log.hpp"

namespace gaugeway::sim {
namespace {

constexpr uint16_t kHandleStep = 0x10;
constexpr uint16_t kLastFirstHandle = 0xff00;
constexpr size_t kNotificationHeaderSize = 3;
constexpr uint32_t kAbsurdCycleCount = 65'513;

bool sets_mtu(Fault fault) {
  return fault == Fault::kMtu23Cut || fault == Fault::kMtu23None;
}

}  // namespace

Device::Device(DeviceSpec spec, std::unique_ptr<Source> source, std::unique_ptr<Firmware> firmware)
    : spec_(std::move(spec)),
      source_(std::move(source)),
      firmware_(std::move(firmware)),
      start_ms_(source_->start_ms()),
      next_(source_->next()),
      value_(blank_value()),
      first_handle_(kHandleStep) {
  inject_scheduled();
}

std::optional<int64_t> Device::next_sample_ms() const {
  if (!next_ || counts_.samples >= spec_.samples) return std::nullopt;
  return next_->time_ms;
}

bool Device::held() const {
  if (paused_) return true;
  if (!spec_.lossless) return false;
  if (link_ == nullptr || mute() || undelivered_uptime_ms_) return true;
  // With no notifications to be had, a client may poll without subscribing.
  return subscribed_ ? link_->congested()
                     : !has(Fault::kMtu23None) && spec_.service != Service::kLevelRead;
}

void Device::take_sample(std::optional<int64_t> wall_ms) {
  if (!next_) return;
  protocol::Packet packet = firmware_->sample(*next_, !has(Fault::kNoCurrentSensor));
  distort(packet);
  packet_ = packet;
  last_ms_ = next_->time_ms;
  const uint32_t number = firmware_->record(packet).value_or(counts_.samples);
  if (!spec_.lossless) {
    if (taken_.size() == kSamplesKept) taken_.pop_front();
    taken_.push_back({number, firmware_->boots(), firmware_->boot_id(), packet.voltage_mv,
                      packet.soc_centi_pct, firmware_->uptime_ms(last_ms_), wall_ms});
  }
  next_ = source_->next();
  ++counts_.samples;
  if (!mute()) {
    value_ = spec_.level_only() ? Bytes{static_cast<uint8_t>((packet.soc_centi_pct + 50) / 100)}
                                : encode(packet);
    undelivered_uptime_ms_ = packet.uptime_ms;
    if (notify(value_)) mark_delivered();
  }
  expire_faults();
  inject_scheduled();
}

void Device::inject_scheduled() {
  const auto [first, last] = spec_.faults.equal_range(counts_.samples);
  std::for_each(first, last, [this](const auto& scheduled) { inject(scheduled.second); });
}

void Device::expire_faults() {
  for (const Fault fault : faults()) {
    // Clearing one fault can end another.
    const auto entry = faults_.find(fault);
    if (entry != faults_.end() && entry->second != 0 && --entry->second == 0) clear(fault);
  }
}

void Device::distort(protocol::Packet& packet) const {
  if (has(Fault::kAbsurdCycles)) packet.cycle_count = kAbsurdCycleCount;
  if (has(Fault::kZeroReadings)) {
    packet.voltage_mv = packet.current_centi_ma = packet.charge_centi_mah = 0;
    packet.soc_centi_pct = 0;
  }
  const auto fail = [&](Fault fault, auto& field) {
    if (!has(fault)) return;
    field = {};
    packet.status_flags |= 1U << static_cast<unsigned>(fault);
  };
  fail(Fault::kFailedVoltage, packet.voltage_mv);
  fail(Fault::kFailedTemperature, packet.temperature_centi_c);
  fail(Fault::kFailedSoc, packet.soc_centi_pct);
  fail(Fault::kFailedState, packet.power_state);
  fail(Fault::kFailedUptime, packet.uptime_ms);
  fail(Fault::kFailedCurrent, packet.current_centi_ma);
  fail(Fault::kFailedCharge, packet.charge_centi_mah);
}

size_t Device::room() const {
  return link_->mtu() - kNotificationHeaderSize;
}

Bytes Device::blank_value() const {
  // A level has no way to say that it is unknown.
  if (spec_.level_only()) return {static_cast<uint8_t>(spec_.soc_pct)};
  return Bytes(protocol::packet_size(1));
}

bool Device::loses_link() {
  if (!link_lost_ && spec_.drops_pct > 0) {
    link_lost_ = static_cast<double>(random_()) <= spec_.drops_pct / 100 * std::mt19937::max();
    if (link_lost_) wake();
  }
  return link_lost_;
}

bool Device::notify(ByteView value) {
  if (!subscribed_ || loses_link()) return false;
  const bool fits = value.size() <= room();
  if (!fits && has(Fault::kMtu23None)) return false;
  if (!link_->notify(Role::kLive, fits ? value : value.first(room()))) return false;
  ++counts_.notifications;
  return fits;
}

void Device::mark_delivered() {
  if (!undelivered_uptime_ms_) return;
  if (uptimes_ms_.size() == kUptimesKept) uptimes_ms_.pop_front();
  uptimes_ms_.push_back(*undelivered_uptime_ms_);
  undelivered_uptime_ms_.reset();
  ++counts_.delivered;
}

std::string_view Device::name() const {
  return has(Fault::kNoName) ? std::string_view{} : spec_.name;
}

uint16_t Device::mtu() const {
  return has(Fault::kMtu23Cut) || has(Fault::kMtu23None) ? 23 : 247;
}

void Device::connect(Link& link) {
  link_ = &link;
  ++counts_.connections;
  wake();
}

void Device::disconnect() {
  link_ = nullptr;
  link_lost_ = visited_ = encrypted_ = false;
  unsubscribe();
  faults_.erase(Fault::kStall);
}

void Device::unsubscribe() {
  subscribed_ = false;
  subscribe(false, Role::kHistory);
}

void Device::subscribe(bool on, Role role) {
  if (role == Role::kHistory) {
    history_subscribed_ = on && link_ != nullptr;
    if (!history_subscribed_) end_reply();
    return;
  }
  const bool fresh = on && !subscribed_;
  subscribed_ = on && link_ != nullptr;
  if (fresh && spec_.lossless && undelivered_uptime_ms_ && notify(value_)) mark_delivered();
  wake();
}

Bytes Device::read(Role role) {
  if (role == Role::kInfo) return firmware_->info(!has(Fault::kNoCurrentSensor));
  if (role == Role::kTotals) return firmware_->totals();
  ++counts_.reads;
  mark_delivered();
  wake();
  return value_;
}

void Device::wake() const {
  if (on_wake_) on_wake_();
}

void Device::drop() {
  if (link_ != nullptr) link_->drop();
}

void Device::inject(const Injection& injection) {
  const Fault fault = injection.fault;
  if (lasts(fault)) faults_[fault] = injection.samples;
  // An MTU is agreed once for each connection.
  if (sets_mtu(fault) || fault == Fault::kVanish || fault == Fault::kDrop) drop();
  if (fault == Fault::kReboot) {
    drop();
    firmware_->reboot();
    value_ = blank_value();
    undelivered_uptime_ms_.reset();
  } else if (fault == Fault::kMoveHandles) {
    first_handle_ = first_handle_ == kLastFirstHandle ? kHandleStep : first_handle_ + kHandleStep;
    unsubscribe();
    if (link_ != nullptr) link_->announce_moved_handles();
  } else if (fault == Fault::kLoseKeys) {
    drop();
    keys_.clear();
  } else if (fault == Fault::kChargeJump) {
    firmware_->recalibrate(injection.jump_pct);
  } else if (fault == Fault::kMalformed || fault == Fault::kRaw) {
    notify(injection.packet);
  }
  wake();
}

void Device::clear(Fault fault) {
  if (faults_.erase(fault) != 0 && sets_mtu(fault)) drop();
  wake();
}

std::vector<Fault> Device::faults() const {
  std::vector<Fault> active;
  active.reserve(faults_.size());
  for (const auto& entry : faults_) active.push_back(entry.first);
  return active;
}

void Device::pause(bool on) {
  paused_ = on;
  wake();
}

Problem add_device(const DeviceSpec& spec, Fleet& fleet) {
  std::unique_ptr<Source> source;
  if (spec.log.empty()) {
    source = std::make_unique<Cell>(spec);
  } else if (auto problem = open_log(spec.log, source)) {
    return problem;
  }
  fleet.emplace_back(spec, std::move(source), std::make_unique<Firmware>(spec));
  return std::nullopt;
}

Bytes encode(const protocol::Packet& packet) {
  Bytes bytes(protocol::kMaxPacketSize);
  bytes.resize(protocol::encode(packet, bytes.data(), bytes.size()));
  return bytes;
}

}  // namespace gaugeway::sim
