#include "store/stage.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "store/findings.hpp"
#include "store/reader.hpp"
#include "store/sample_codec.hpp"

namespace gaugeway::store {
namespace {

constexpr int64_t kStageVersion = 1;
constexpr size_t kFrameBytes = size_t{64} << 10U;

/// The first frame is the version and the device. The others are entries, each after its tag.
enum Tag : uint64_t { kBlock, kCapacity, kFinding, kPlacement, kCheckpoint };

// Each `members` lists a type's members once, for both directions.
template <typename T, typename Kind>
concept Is = std::same_as<std::remove_const_t<T>, Kind>;

void members(Is<analytics::Moment> auto& at, auto& io) {
  io(at.wall_ms, at.clock_ms);
}
void members(Is<Capacity> auto& row, auto& io) {
  io(row.cycle, row.mah, row.at, row.timed);
}
void members(Is<Placement> auto& placement, auto& io) {
  io(placement.origin_wall_ms, placement.positive_is_charge);
}
void members(Is<PackedBlock> auto& block, auto& io) {
  io(block.count, block.min_wall_ms, block.max_wall_ms, block.first_clock_ms, block.summary,
     block.data);
}
void members(Is<analytics::Limits> auto& limits, auto& io) {
  // This stops compiling when a limit is added.
  auto& [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o] = limits;
  io(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o);
}
void members(Is<Device> auto& device, auto& io) {
  auto& battery = device.battery;
  io(device.id, device.name, device.has_current_sensor, battery.chemistry, battery.series,
     battery.rated_mah, battery.model, battery.limits);
}

template <typename T>
concept Whole = std::is_integral_v<T> || std::is_enum_v<T>;
template <typename T>
concept Optional = requires(T value) {
  value.has_value();
};

[[noreturn]] void malformed() {
  damaged("an import's stage is malformed");
}

struct Put {
  Bytes& out;

  void operator()(const auto&... values) { (one(values), ...); }

  template <typename T>
  void one(const T& value) {
    if constexpr (Is<T, analytics::Chemistry>) {
      one(analytics::name(value));
    } else if constexpr (Whole<T>) {
      put_signed(out, static_cast<int64_t>(value));
    } else if constexpr (Is<T, double>) {
      one(std::bit_cast<int64_t>(value));
    } else if constexpr (Optional<T>) {
      one(value.has_value());
      if (value) one(*value);
    } else if constexpr (std::ranges::range<T>) {
      put_bytes(out, value);
    } else {
      members(value, *this);
    }
  }
};

struct Get {
  ByteReader in;

  void operator()(auto&... values) { (one(values), ...); }

  template <typename T>
  T take() {
    T value{};
    one(value);
    return value;
  }

  template <typename T>
  void one(T& value) {
    if constexpr (Is<T, analytics::Chemistry>) {
      const auto chemistry = analytics::parse_chemistry(take<std::string>());
      if (!chemistry) malformed();
      value = *chemistry;
    } else if constexpr (Whole<T>) {
      value = static_cast<T>(in.get_signed());
    } else if constexpr (Is<T, double>) {
      value = std::bit_cast<double>(take<int64_t>());
      if (!std::isfinite(value)) malformed();
    } else if constexpr (Optional<T>) {
      value.reset();
      if (take<bool>()) value = take<typename T::value_type>();
    } else if constexpr (std::ranges::range<T>) {
      const ByteView bytes = in.get_bytes();
      value.assign(bytes.begin(), bytes.end());
    } else {
      members(value, *this);
    }
  }
};

/// True for the last entry.
bool write_entry(Database& db, Get& get, Series& series) {
  const DeviceId id = series.device();
  const Tag tag = get.take<Tag>();
  if (tag == kBlock) {
    const auto block = get.take<PackedBlock>();
    save_block(db, id, series.size(), block);
    series.add_sealed(block, decode_samples(get.take<Bytes>(), 0).back());
  } else if (tag == kCapacity) {
    save_capacity(db, id, get.take<Capacity>());
  } else if (tag == kFinding) {
    Finding finding;
    get(finding.kind, finding.type, finding.start, finding.end);
    finding.fields = decode_fields(get.take<Bytes>());
    save_finding(db, id, finding);
  } else if (tag == kPlacement) {
    save_placement(db, id, get.take<Placement>());
  } else {
    db.run("REPLACE INTO analysis VALUES(?, ?, ?)", id, series.size(), get.take<Bytes>());
    series.save_extent(db);
    return true;
  }
  return false;
}

}  // namespace

Stage::Stage(Reader& store, const Device& device) : file_(store.file().parent_path()) {
  int64_t samples = 0;
  size_t capacities = 0;
  if (device.id != 0) {
    samples = store.series(device.id).size();
    if (const auto rows = store.capacities(device.id)) capacities = rows->size();
  }
  Put{frame_}(kStageVersion, device, samples, capacities);
  flush_frame(0);
}

void Stage::flush_frame(size_t above_bytes) {
  if (frame_.size() <= above_bytes) return;
  file_.append(frame_);
  frame_.clear();
}

void Stage::flush_block() {
  if (block_.empty()) return;
  Bytes last;
  encode_samples({&block_.back(), 1}, 0, last);
  Put{frame_}(kBlock, pack_block(block_), last);
  block_.clear();
  flush_frame(kFrameBytes);
}

void Stage::append(const Record& record) {
  block_.push_back(record);
  if (block_.size() == kMaxRunSamples) flush_block();
}

void Stage::put_capacity(const Capacity& capacity) {
  Put{frame_}(kCapacity, capacity);
  flush_frame(kFrameBytes);
}

void Stage::put_finding(const Finding& finding) {
  Put{frame_}(kFinding, finding.kind, finding.type, finding.start, finding.end,
              encode_fields(finding.fields));
  flush_frame(kFrameBytes);
}

void Stage::put_placement(const Placement& placement) {
  Put{frame_}(kPlacement, placement);
}

const Descriptor& Stage::finish(ByteView checkpoint) {
  flush_block();
  Put{frame_}(kCheckpoint, checkpoint);
  flush_frame(0);
  return file_.file();
}

Result<Device> write_stage(Database& db, const Scratch& stage,
                           const std::map<DeviceId, Device>& devices, bool collecting) {
  int64_t offset = 0;
  Bytes frame;
  if (!stage.read(offset, frame)) return Error{"the import is empty"};
  Get head{ByteReader(frame)};
  if (head.take<int64_t>() != kStageVersion) {
    return Error{"the daemon is another version of gaugeway. Restart it, then import again"};
  }
  const auto staged = head.take<Device>();
  const auto known = std::ranges::find_if(
      devices, [&staged](const auto& entry) { return entry.second.name == staged.name; });
  Device device = known != devices.end() ? known->second : staged;
  if (device.address && collecting) {
    return fail("the daemon collects from {}. Import under another name, or stop the daemon first",
                device.name);
  }
  if (known == devices.end()) device.id = devices.empty() ? 1 : devices.rbegin()->first + 1;
  device.battery = staged.battery;
  device.has_current_sensor = staged.has_current_sensor;

  Series series = Series::load(db, device.id);
  if (staged.id != (known != devices.end() ? device.id : 0) ||
      head.take<int64_t>() != series.size() ||
      head.take<size_t>() != load_capacities(db, device.id).size()) {
    return fail("{} changed during the import. Import again", device.name);
  }
  save_device(db, device);
  while (stage.read(offset, frame)) {
    for (Get get{ByteReader(frame)}; !get.in.done();) {
      if (write_entry(db, get, series)) return device;
    }
  }
  return Error{"the import is incomplete"};
}

}  // namespace gaugeway::store
