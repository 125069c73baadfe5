#include "import/import.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "import/capacities.hpp"
#include "import/placement.hpp"
#include "import/serial.hpp"
#include "pipeline/resume.hpp"
#include "pipeline/roster.hpp"
#include "store/schema.hpp"
#include "store/stage.hpp"

namespace gaugeway::import {
namespace {

store::Device find_device(const store::Reader& store, const std::string& name) {
  const auto address = Address::parse(name);
  const auto& devices = store.devices();
  for (const bool exactly : {true, false}) {
    for (const auto& [id, device] : devices) {
      if (exactly ? device.name == name || (address && device.address == address)
                  : lower_case(device.name) == lower_case(name)) {
        return device;
      }
    }
  }
  if (address) refuse("the store has no device at {}. Give --device a name", name);
  if (devices.size() >= pipeline::Roster::kMaxDevices) {
    refuse("the store already holds {} devices", devices.size());
  }
  return {.name = name};
}

/// What is stated now wins over what was stated at an earlier import.
void describe_battery(store::Device& device, const analytics::Battery& stated) {
  if (device.id == 0) device.battery = stated;
  if (stated.chemistry) device.battery.chemistry = stated.chemistry;
  if (stated.series) device.battery.series = stated.series;
  if (stated.rated_mah) device.battery.rated_mah = stated.rated_mah;
  if (stated.model) device.battery.model = stated.model;
}

class Importer {
 public:
  Importer(const Options& options, const config::Config& config, const Hooks& hooks)
      : options_(options), config_(config), hooks_(hooks) {}

  Report run() {
    open_store();
    for (Hindsight hindsight;;) {
      try {
        read(hindsight);
        break;
      } catch (const Hindsight& learned) {
        hindsight = learned;
        if (std::error_code ignored; !std::filesystem::is_regular_file(options_.file, ignored)) {
          refuse("it has to be read twice, which a pipe does not allow. Save it as a file");
        }
      }
    }
    // A snapshot that is held for long keeps a running daemon's log from being emptied.
    open_store();
    table_ ? stage_table() : stage_log();
    if (!stage_ || options_.dry_run) return std::move(report_);
    const Descriptor& staged = stage_->finish(analysis_.value().save());
    store_.reset();
    log_.reset();
    if (const Status status = hooks_.deliver(staged); !status) throw Refusal{status.error()};
    return std::move(report_);
  }

 private:
  void open_store() {
    store_ = or_refuse(store::Reader::open(config_.data_dir));
    if (store_->damage()) throw Refusal{*store_->damage()};
    device_ = find_device(*store_, options_.device);
    describe_battery(device_, config_.battery);
  }

  void read(const Hindsight& hindsight) {
    store_.reset();
    report_ = {};
    std::error_code error;
    const auto size = static_cast<double>(std::filesystem::file_size(options_.file, error));
    Source source(options_, report_, [&](int64_t bytes) {
      if (!error) hooks_.progress("reading", static_cast<double>(bytes) / size);
    });
    std::optional<Layout> layout;
    if (std::ranges::none_of(source.opening(), is_serial_line)) {
      layout = find_layout(source, options_, device_.battery.rated_mah, report_);
    }
    if (layout && layout->is_table_of_cycles) {
      table_ = TableReader(*layout, options_, hindsight, source, report_).read_cycles();
    } else if (layout) {
      TableReader(*layout, options_, hindsight, source, report_)
          .read_log(log_.emplace(config_.data_dir));
    } else {
      read_serial(source, log_.emplace(config_.data_dir), report_);
      if (report_.rows + report_.skipped == 0) refuse_headless(source, options_);
    }
    source.finish();
    if (report_.rows == 0) {
      refuse("it has no rows of measurements{}",
             report_.skipped > 0 ? "; " + report_.notes.back() : "");
    }
  }

  /// False if the store would stay as it is.
  bool begin_stage() {
    const bool is_new = device_.id == 0;
    if (report_.added == 0 && device_.battery == store_->devices().at(device_.id).battery)
      return false;
    stage_.emplace(*store_, device_);
    analysis_ = is_new ? analysis::DeviceAnalysis(device_.battery, config_.eol_threshold_pct)
                       : or_refuse(pipeline::resume_analysis(*store_, device_.id, device_.battery,
                                                             config_.eol_threshold_pct, findings_));
    keep_findings();
    return true;
  }

  void keep_findings() {
    for (const Finding& finding : findings_) stage_->put_finding(finding);
    findings_.clear();
  }

  std::vector<Capacity> stored_capacities() { return or_refuse(store_->capacities(device_.id)); }

  void stage_table() {
    if (device_.id != 0 && store_->series(device_.id).size() > 0) {
      refuse(
          "{} has samples, from which its cycles are counted. Import the table under another name",
          device_.name);
    }
    const std::vector<Capacity> rows =
        new_capacities(std::move(*table_), stored_capacities(), options_, report_);
    report_.added = std::ssize(rows);
    if (!begin_stage()) return;
    for (const Capacity& row : rows) {
      stage_->put_capacity(row);
      analysis_->add(row, &row == &rows.back(), findings_);
      keep_findings();
    }
  }

  void stage_log() {
    if (!stored_capacities().empty()) {
      refuse("{} is a table of cycles. Import the log under another name", device_.name);
    }
    const Log& log = log_.value();
    const auto [placement, known] = fit_log(log, *store_, device_.id, options_, report_);
    report_.already_stored = known;
    report_.added = log.records.size() - known;
    device_.has_current_sensor = device_.has_current_sensor || log.has_current;
    if (!begin_stage()) return;
    if (report_.added > 0) stage_->put_placement(placement);

    const auto last = device_.id != 0 ? store_->series(device_.id).last() : std::nullopt;
    const int64_t origin_ms = placement.origin_wall_ms.value_or(0);
    std::optional<int64_t> clock_shift_ms;
    int64_t index = 0;
    for (store::Spool::Cursor cursor(log.records); Record* record = cursor.get();
         cursor.advance()) {
      analytics::Sample& sample = record->sample;
      sample.at.wall_ms += origin_ms;
      if (index++ < known) {
        if (last && sample.at.wall_ms == last->sample.at.wall_ms) {
          clock_shift_ms = last->sample.at.clock_ms - sample.at.clock_ms;
        }
        continue;
      }
      if (!clock_shift_ms) {
        const analytics::Moment from = last ? last->sample.at : sample.at;
        clock_shift_ms =
            (last ? from.clock_ms + sample.at.wall_ms - from.wall_ms : 0) - sample.at.clock_ms;
        sample.rebooted =
            sample.rebooted || (last && record->uptime_ms && record->uptime_ms < last->uptime_ms);
      }
      sample.at.clock_ms += *clock_shift_ms;
      if (placement.positive_is_charge && sample.current_centi_ma) *sample.current_centi_ma *= -1;
      stage_->append(*record);
      analysis_->add(sample, findings_);
      keep_findings();
      if (index % 16384 == 0) {
        hooks_.progress("analysing",
                        static_cast<double>(index) / static_cast<double>(log.records.size()));
      }
    }
  }

  const Options& options_;
  const config::Config& config_;
  const Hooks& hooks_;
  Report report_;
  std::unique_ptr<store::Reader> store_;
  store::Device device_;
  std::optional<Log> log_;
  std::optional<CycleTable> table_;
  std::optional<store::Stage> stage_;
  std::optional<analysis::DeviceAnalysis> analysis_;
  std::vector<Finding> findings_;
};

}  // namespace

Result<Report> run(const Options& options, const config::Config& config, const Hooks& hooks) {
  const auto failed = [&options](const Error& error) {
    return fail("cannot import {}: {}", printable(options.file.string()), error.message);
  };
  try {
    return Importer(options, config, hooks).run();
  } catch (const Refusal& refusal) {
    return failed(refusal.error);
  } catch (const store::Fault& fault) {
    return failed(fault.explain(store::database_file(config.data_dir)));
  }
}

}  // namespace gaugeway::import
