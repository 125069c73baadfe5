#pragma once

#include <filesystem>
#include <memory>
#include <type_traits>

#include "base/result.hpp"
#include "store/imports.hpp"
#include "store/sink_cursor.hpp"

namespace gaugeway::store {

/// The analytics' state after a device's first `samples` samples.
struct Checkpoint {
  int64_t samples = 0;
  Bytes state;
};

struct SinkProgress {
  std::string name;
  int64_t backlog = 0;  ///< Committed samples still to be delivered.
  int64_t backlog_findings = 0;
  int64_t lost = 0;
  int64_t set_aside = 0;
  std::optional<Refusal> last_refusal;
};

/// A snapshot of the store. It works beside a running daemon, and writes nothing.
class Reader {
 public:
  /// What a reader or the writer holds in memory, the samples that are not yet committed included.
  struct Memory {
    std::map<DeviceId, Device> devices;
    SeriesMap series;
    SinkCursors cursors;
  };

  /// A store that does not exist yet reads as empty.
  static Result<std::unique_ptr<Reader>> open(const std::filesystem::path& data_dir);
  /// For another thread of the writer's process. It sees the samples that the writer had when it
  /// gave `memory`, and need not replay the journal. It logs nothing and gives no cause to: `read`
  /// succeeds past a damaged block, and sets `damage`.
  static Result<std::unique_ptr<Reader>> open(const std::filesystem::path& data_dir, Memory memory);
  virtual ~Reader() = default;

  Memory memory() const { return {devices_, series_, cursors_}; }

  const std::filesystem::path& file() const { return file_; }
  const std::map<DeviceId, Device>& devices() const { return devices_; }
  const Series& series(DeviceId device) const { return series_.at(device); }

  /// Set if the newest samples are damaged, and so left out of everything that this reads.
  const std::optional<Error>& damage() const { return damage_; }

  /// Visits the raw samples that the store still has, in order. It goes on past a damaged block,
  /// and then fails.
  Status read(DeviceId device, const Selection& selection, const SampleVisitor& visit);

  /// The blocks, for their summaries. The samples since the last seal are in none yet.
  Result<std::vector<Block>> blocks(DeviceId device, const Selection& selection);

  Result<std::optional<Checkpoint>> checkpoint(DeviceId device);

  /// The committed findings of one kind that have not ended before `since_wall_ms`, oldest first.
  Result<std::vector<Finding>> findings(DeviceId device, std::string_view kind,
                                        int64_t since_wall_ms);
  /// How many `findings` would give.
  Result<int64_t> finding_count(DeviceId device, std::string_view kind, int64_t since_wall_ms);

  Result<std::optional<Finding>> newest_finding(DeviceId device, std::string_view kind);

  /// The rows of the device's table of cycles, in order. A device has these or samples, never both.
  Result<std::vector<Capacity>> capacities(DeviceId device);
  /// Newest first.
  Result<std::vector<Placement>> placements(DeviceId device);

  Result<std::vector<SinkProgress>> sinks();

  /// The size of the database's pages.
  Result<int64_t> size_bytes();

  /// Reads every page and every sample.
  Status verify();

 protected:
  /// Throws Fault.
  Reader(std::filesystem::path file, std::unique_ptr<Database> db);

  /// Runs `work`, which returns a Result or a Status, and turns a Fault into its Error.
  template <typename Work>
  std::invoke_result_t<Work> guarded(const Work& work) {
    try {
      return work();
    } catch (const Fault& fault) {
      last_fault_ = fault.kind();
      return fault.explain(file_);
    }
  }

  std::filesystem::path file_;
  std::unique_ptr<Database> db_;
  std::map<DeviceId, Device> devices_;
  SeriesMap series_;
  SinkCursors cursors_;
  std::optional<Error> damage_;
  std::optional<Fault::Kind> last_fault_;

 private:
  Reader(std::filesystem::path file, std::unique_ptr<Database> db, Memory memory);

  bool keeps_damage_ = false;
};

}  // namespace gaugeway::store
