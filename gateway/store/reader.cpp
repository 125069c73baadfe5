#include "store/reader.hpp"

#include "store/findings.hpp"
#include "store/journal.hpp"
#include "store/schema.hpp"

namespace gaugeway::store {

Result<std::unique_ptr<Reader>> Reader::open(const std::filesystem::path& data_dir) {
  const std::filesystem::path file = database_file(data_dir);
  try {
    return std::unique_ptr<Reader>(new Reader(file, open_for_reading(file)));
  } catch (const Fault& fault) {
    return fault.explain(file);
  }
}

Result<std::unique_ptr<Reader>> Reader::open(const std::filesystem::path& data_dir, Memory memory) {
  const std::filesystem::path file = database_file(data_dir);
  try {
    auto db = open_for_reading(file);
    return std::unique_ptr<Reader>(new Reader(file, std::move(db), std::move(memory)));
  } catch (const Fault& fault) {
    return fault.explain(file);
  }
}

Reader::Reader(std::filesystem::path file, std::unique_ptr<Database> db, Memory memory)
    : file_(std::move(file)),
      db_(std::move(db)),
      devices_(std::move(memory.devices)),
      series_(std::move(memory.series)),
      cursors_(std::move(memory.cursors)),
      keeps_damage_(true) {}

Reader::Reader(std::filesystem::path file, std::unique_ptr<Database> db)
    : file_(std::move(file)),
      db_(std::move(db)),
      devices_(load_devices(*db_)),
      cursors_(load_cursors(*db_)) {
  for (const auto& [id, device] : devices_) series_.emplace(id, Series::load(*db_, id));
  try {
    replay_journal(*db_, series_);
  } catch (const Fault& fault) {
    if (fault.kind() != Fault::Kind::kDamaged) throw;
    damage_ = fault.explain(file_);
  }
}

Status Reader::read(DeviceId device, const Selection& selection, const SampleVisitor& visit) {
  Status status = guarded([&]() -> Status {
    if (const auto fault = series(device).read(*db_, selection, visit))
      return fault->explain(file_);
    return {};
  });
  if (status || !keeps_damage_) return status;
  damage_ = status.error();
  return {};
}

Result<std::vector<Block>> Reader::blocks(DeviceId device, const Selection& selection) {
  return guarded([&] { return Result(find_blocks(*db_, device, selection)); });
}

Result<std::optional<Checkpoint>> Reader::checkpoint(DeviceId device) {
  return guarded([&]() -> Result<std::optional<Checkpoint>> {
    Rows row = db_->query("SELECT samples, state FROM analysis WHERE device = ?", device);
    if (!row.next() || row.integer(0) < 0) return std::optional<Checkpoint>();
    const ByteView state = row.blob(1);
    return std::optional(Checkpoint{row.integer(0), {state.begin(), state.end()}});
  });
}

Result<std::vector<Finding>> Reader::findings(DeviceId device, std::string_view kind,
                                              int64_t since_wall_ms) {
  return guarded([&] { return Result(load_findings(*db_, device, kind, since_wall_ms)); });
}

Result<int64_t> Reader::finding_count(DeviceId device, std::string_view kind,
                                      int64_t since_wall_ms) {
  return guarded([&] { return Result(count_findings(*db_, device, kind, since_wall_ms)); });
}

Result<std::optional<Finding>> Reader::newest_finding(DeviceId device, std::string_view kind) {
  return guarded([&] { return Result(load_newest_finding(*db_, device, kind)); });
}

Result<std::vector<Capacity>> Reader::capacities(DeviceId device) {
  return guarded([&] { return Result(load_capacities(*db_, device)); });
}

Result<std::vector<Placement>> Reader::placements(DeviceId device) {
  return guarded([&] { return Result(load_placements(*db_, device)); });
}

Result<std::vector<SinkProgress>> Reader::sinks() {
  return guarded([&] {
    std::vector<SinkProgress> sinks;
    for (const auto& [name, cursor] : cursors_) {
      const bool removed = cursor.takes == SinkCursor::Takes::kNothing;
      sinks.push_back({name, cursor.backlog(series_),
                       removed ? 0 : count_findings_after(*db_, cursor.revision), cursor.lost,
                       cursor.set_aside});
      for (const Refusal& refusal : load_refusals(*db_, name, 1))
        sinks.back().last_refusal = refusal;
    }
    return Result(std::move(sinks));
  });
}

Result<int64_t> Reader::size_bytes() {
  return guarded([&] { return Result(database_bytes(*db_)); });
}

Status Reader::verify() {
  if (damage_) return *damage_;
  return guarded([&]() -> Status {
    check_structure(*db_);
    for (const auto& [id, device] : devices_) {
      if (Status status = read(id, {}, [](auto) {}); !status) return status;
    }
    return {};
  });
}

}  // namespace gaugeway::store
