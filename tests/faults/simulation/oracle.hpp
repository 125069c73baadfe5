#pragma once

// Judges the gateway by what the devices took and what the servers got. docs/faults.md states the
// invariant.

#include <array>
#include <deque>

#include "faults/simulation/device.hpp"
#include "faults/simulation/server.hpp"
#include "gateway/store/fixture.hpp"

namespace gaugeway::faults {

inline constexpr std::array<const char*, 2> kSinks = {"first", "second"};

class Oracle {
 public:
  Oracle(World& world, const Machine& machine, const std::deque<Device>& devices)
      : world_(world), machine_(machine) {
    for (const Device& device : devices) books_.emplace(device.tag, Book{device});
  }

  /// The gateway has just been given something by the device, which `packet` is the serial of if
  /// it was telemetry.
  void after_contact(store::Store& store, const Device& device, std::optional<size_t> packet) {
    Book& book = books_.at(device.tag);
    const bool is_new = packet && (book.entries.empty() || book.entries.back().serial != *packet);
    const size_t before = book.entries.size();
    for (const Record& record : read(store, book, {{std::ssize(book.entries), INT64_MAX}})) {
      accept(book, record);
    }
    if (!packet) return;
    if (!is_new) world_.count("repeated packet", device.tag);
    world_.require(book.entries.size() == before + (is_new ? 1 : 0), "{} #{} was {}", device.tag,
                   *packet, is_new ? "dropped" : "stored again");
  }

  /// Takes the store's word for what is committed, and holds it to that from then on.
  void note_commits(const store::Store& store) {
    for (auto& [tag, book] : books_) {
      const auto id = id_of(store, book);
      if (id) book.committed = std::max<size_t>(book.committed, store.series(*id).committed());
    }
  }

  /// A commit or a clean stop has succeeded, so nothing so far may be lost.
  void all_is_saved() {
    for (auto& [tag, book] : books_) book.committed = book.entries.size();
    settle_receipts(Receipt::kSaved);
  }

  void daemon_ended() { settle_receipts(Receipt::kMaybeSaved); }

  void reopened(store::Store& store) {
    for (auto& [tag, book] : books_) {
      const auto id = id_of(store, book);
      const size_t size = id ? store.series(*id).size() : 0;
      world_.require(size >= book.committed, "{} has {} of {} committed samples", tag, size,
                     book.committed);
      world_.require(size <= book.entries.size(), "{} has gained samples", tag);
      if (size < book.entries.size()) world_.count("uncommitted samples lost", tag);
      book.entries.resize(size);
    }
  }

  /// A server has stored or refused a point.
  void arrived(store::Store& store, size_t sink, const Point& point, bool stored) {
    note_commits(store);
    const auto found = books_.find(point.device);
    world_.require(found != books_.end(), "there is no device {}", point.device);
    Book& book = found->second;
    const size_t number = number_of(book, point);
    Entry& entry = book.entries[number];
    world_.require(number < book.committed, "{} #{} left before it was committed", point.device,
                   entry.serial);
    book.committed = std::max(book.committed, number + 1);
    (stored ? entry.copies[sink].stored : entry.copies[sink].refused) = true;
    if (!stored) return;
    if (!entry.wall_ms) first_arrival(store, book, number, point.wall_ms);
    world_.require(entry.wall_ms == point.wall_ms, "{} #{} arrived with the times {} and {}",
                   point.device, entry.serial, format_time(entry.wall_ms.value_or(0)),
                   format_time(point.wall_ms));
  }

  /// The sink says that it is done with the batch.
  void delivered(size_t sink, const Batch& batch) {
    for (const auto& [tag, records] : batch.samples) {
      Book& book = books_.at(tag);
      for (const Record& record : records) {
        const size_t number = number_of(book, point_of(book, record));
        Copy& copy = book.entries[number].copies[sink];
        const size_t serial = book.entries[number].serial;
        world_.require(copy.stored || copy.refused, "{} #{} never arrived", tag, serial);
        world_.require(copy.receipt <= Receipt::kMaybeSaved, "{} #{} came again", tag, serial);
        if (copy.receipt == Receipt::kMaybeSaved) ++world_.counts["sample sent again"];
        copy.receipt = Receipt::kInMemory;
        in_memory_.push_back({&book, number, sink});
      }
    }
  }

  /// Compares the whole store, and the counts that `status` prints, with the books.
  void audit(store::Store& store) {
    note_commits(store);
    for (auto& [tag, book] : books_) {
      audit_samples(store, book);
      audit_history(store, book);
    }
    for (const store::SinkProgress& progress : store::must(store.sinks())) {
      const auto* sink = std::ranges::find(kSinks, progress.name);
      if (sink != kSinks.end()) audit_sink(progress, sink - kSinks.begin());
    }
  }

  /// Once every fault has cleared, and the gateway has had time to catch up.
  void close_books(store::Store& store) {
    audit(store);
    for (const auto& [tag, book] : books_) {
      world_.require(book.committed == book.entries.size() && !book.entries.empty() &&
                         book.entries.back().serial + 1 == book.device.taken().size(),
                     "the last sample of {} is not committed", tag);
      world_.counts["committed sample"] += std::ssize(book.entries);
      check_estimates(store, book);
    }
    for (const store::SinkProgress& sink : store::must(store.sinks())) {
      world_.require(sink.backlog + sink.backlog_findings == 0, "{} is stuck", sink.name);
      world_.counts["sample lost to the size cap"] += sink.lost;
      world_.counts["sample set aside"] += sink.set_aside;
    }
  }

 private:
  /// What became of the news that a sink is done with a sample.
  enum class Receipt { kNone, kMaybeSaved, kInMemory, kSaved };
  struct Copy {
    bool stored = false;
    bool refused = false;
    Receipt receipt = Receipt::kNone;
  };
  struct Entry {
    size_t serial = 0;
    int64_t clock_ms = 0;
    int64_t accepted_ms = 0;     ///< In true time.
    bool boot_was_over = false;  ///< By then.
    bool is_late = false;        ///< So it must be called an estimate.
    bool dropped = false;        ///< By the size cap.
    std::optional<int64_t> wall_ms;
    std::array<Copy, kSinks.size()> copies;
  };
  /// The samples that the store has accepted of one device, in its order.
  struct Book {
    const Device& device;
    std::vector<Entry> entries;
    size_t committed = 0;
    std::map<int64_t, size_t> by_wall_ms;
  };

  /// Drift over the longest absence, and the air's delay.
  static constexpr int64_t kToleranceMs = 60'000;

  static std::optional<store::DeviceId> id_of(const store::Store& store, const Book& book) {
    for (const auto& [id, device] : store.devices()) {
      if (device.address == book.device.address) return id;
    }
    return std::nullopt;
  }

  static std::vector<Record> read(store::Store& store, const Book& book,
                                  const store::Selection& selection) {
    std::vector<Record> all;
    if (const auto id = id_of(store, book)) {
      store::must(store.read(*id, selection,
                             [&all](auto run) { all.insert(all.end(), run.begin(), run.end()); }));
    }
    return all;
  }

  static Point point_of(const Book& book, const Record& record) {
    return {book.device.tag, record.sample.cycle_count.value_or(0), record.uptime_ms.value_or(0),
            record.sample.voltage_mv.value_or(0), record.sample.at.wall_ms};
  }

  size_t serial_of(const Book& book, const Point& point) const {
    const auto serial = book.device.serial_of(point.cycle_count, point.uptime_ms);
    world_.require(
        serial && book.device.taken()[*serial].sample.packet.voltage_mv == point.voltage_mv,
        "{} never took a sample of {} mV at {}", point.device, point.voltage_mv, point.uptime_ms);
    return serial.value_or(0);
  }

  size_t number_of(const Book& book, const Point& point) const {
    const size_t serial = serial_of(book, point);
    const auto found = std::ranges::lower_bound(book.entries, serial, {}, &Entry::serial);
    world_.require(found != book.entries.end() && found->serial == serial, "{} #{} is not stored",
                   point.device, serial);
    return found - book.entries.begin();
  }

  void accept(Book& book, const Record& record) {
    const Device& device = book.device;
    const size_t serial = serial_of(book, point_of(book, record));
    const size_t next = book.entries.empty() ? 0 : book.entries.back().serial + 1;
    world_.require(serial >= next, "{} #{} is stored twice, or out of order", device.tag, serial);
    world_.require(!device.has_history() || serial == next || !device.still_has(serial - 1),
                   "{} #{} was skipped", device.tag, serial - 1);
    world_.require(next == 0 || record.sample.at.clock_ms > book.entries.back().clock_ms,
                   "the device time of {} ran back at #{}", device.tag, serial);
    book.entries.push_back({serial, record.sample.at.clock_ms, world_.true_ms(),
                            device.taken()[serial].sample.boot_id != device.boot_id()});
    world_.trace("stored", fmt::format("{} #{} of boot {}, off by {}", device.tag, serial,
                                       record.sample.cycle_count.value_or(0),
                                       record.sample.at.wall_ms - device.taken()[serial].true_ms));
  }

  void settle_receipts(Receipt receipt) {
    for (const auto& [book, number, sink] : std::exchange(in_memory_, {})) {
      book->entries[number].copies[sink].receipt = receipt;
    }
  }

  void first_arrival(store::Store& store, Book& book, size_t number, int64_t wall_ms) {
    book.entries[number].wall_ms = wall_ms;
    check_time(book, number, wall_ms);
    const auto [holder, is_free] = book.by_wall_ms.emplace(wall_ms, number);
    if (is_free) return;
    // The store cannot avoid the time of a sample that the size cap has taken from it.
    const auto has = [&](int64_t at) { return !read(store, book, {{at, at + 1}}).empty(); };
    world_.require(!has(static_cast<int64_t>(std::min(holder->second, number))),
                   "{} #{} and #{} share the time {}", book.device.tag,
                   book.entries[holder->second].serial, book.entries[number].serial,
                   format_time(wall_ms));
    world_.count("time shared with a dropped sample", book.device.tag);
  }

  /// A time may be wrong only as the gateway's clock was. One from a history is on a line between
  /// two of the clock's readings.
  void check_time(Book& book, size_t number, int64_t wall_ms) const {
    Entry& entry = book.entries[number];
    const Device& device = book.device;
    const Device::Taken& taken = device.taken()[entry.serial];
    const int64_t error_ms = wall_ms - taken.true_ms;
    const std::span<const int64_t> all = machine_.errors_ms();
    bool fits = false;
    if (device.has_history()) {
      size_t tied = number - std::min<size_t>(number, 1);
      while (tied > 0 && book.entries[tied].boot_was_over) --tied;
      const size_t before = tied == 0 ? 0 : book.entries[tied].serial;
      const auto [least, most] = std::ranges::minmax(all.subspan(device.taken()[before].followed));
      entry.is_late = error_ms > most + kToleranceMs;
      fits = error_ms >= least - kToleranceMs && (!entry.is_late || entry.boot_was_over);
    } else {
      // The first packet of a link can be an old one.
      const int64_t age_ms = entry.accepted_ms - taken.true_ms;
      fits = std::ranges::any_of(all.subspan(taken.followed), [&](int64_t clock_ms) {
        return error_ms >= clock_ms - kToleranceMs && error_ms <= clock_ms + age_ms + kToleranceMs;
      });
    }
    world_.require(fits, "{} #{} is off by {} ms, which the clock never was", device.tag,
                   entry.serial, error_ms);
  }

  void check_estimates(store::Store& store, const Book& book) const {
    auto episodes = store::must(store.findings(id_of(store, book).value(), "anomaly", INT64_MIN));
    std::erase_if(episodes, [](const Finding& each) { return each.type != "time_estimated"; });
    world_.counts["estimated time"] += std::ssize(episodes);
    for (const Entry& entry : book.entries) {
      const auto covers = [&entry](const Finding& episode) {
        return episode.start.clock_ms <= entry.clock_ms && episode.end &&
               entry.clock_ms <= episode.end->clock_ms;
      };
      world_.require(!entry.is_late || std::ranges::any_of(episodes, covers),
                     "{} #{} is late, and not called an estimate", book.device.tag, entry.serial);
    }
  }

  void audit_samples(store::Store& store, Book& book) const {
    const std::string& tag = book.device.tag;
    for (Entry& entry : book.entries) entry.dropped = true;
    std::set<int64_t> times;
    for (const Record& record : read(store, book, {})) {
      Entry& entry = book.entries[number_of(book, point_of(book, record))];
      const int64_t wall_ms = record.sample.at.wall_ms;
      entry.dropped = false;
      world_.require(times.insert(wall_ms).second, "{} #{} shares its time", tag, entry.serial);
      world_.require(entry.wall_ms.value_or(wall_ms) == wall_ms, "{} #{} moved after it arrived",
                     tag, entry.serial);
    }
  }

  /// What was overwritten within a log is counted, and so is each log that was lost.
  void audit_history(const store::Store& store, const Book& book) const {
    if (!book.device.has_history() || book.entries.empty()) return;
    int64_t missed = 0;
    int64_t before_logs = 0;
    int64_t lost_logs = 0;
    const Device::Taken* before = nullptr;
    for (const Entry& entry : book.entries) {
      const Device::Taken& taken = book.device.taken()[entry.serial];
      if (before != nullptr && before->log_id == taken.log_id) {
        missed += taken.sample.number - before->sample.number - 1;
      } else {
        before_logs += taken.sample.number;
        if (before != nullptr) ++lost_logs;
      }
      before = &taken;
    }
    // The start of a log counts only if the gateway had seen it empty.
    const store::Device& said = store.devices().at(id_of(store, book).value());
    world_.require(said.missed >= missed && said.missed <= missed + before_logs,
                   "{} is said to have missed {}, not {}", said.name, said.missed, missed);
    const bool first_is_lost = book.device.taken()[book.entries[0].serial].log_id != 1;
    world_.require(
        said.unknown_gaps == lost_logs || (first_is_lost && said.unknown_gaps == lost_logs + 1),
        "{} is said to have lost {} logs, not {}", said.name, said.unknown_gaps, lost_logs);
    if (missed > 0) world_.counts["ring overwritten"] = 1;
    if (lost_logs > 0) world_.counts["ring lost"] = 1;
  }

  /// A receipt that a kill may or may not have erased is the only doubt.
  void audit_sink(const store::SinkProgress& said, size_t sink) const {
    struct Count {
      int64_t least = 0;
      int64_t most = 0;

      void add(bool sure, bool possible) {
        least += sure ? 1 : 0;
        most += possible ? 1 : 0;
      }
    };
    Count backlog;
    Count lost;
    Count set_aside;
    for (const auto& [tag, book] : books_) {
      for (const Entry& entry : std::span(book.entries).first(book.committed)) {
        const Copy& copy = entry.copies[sink];
        const bool not_done = copy.receipt == Receipt::kNone;
        const bool done = copy.receipt > Receipt::kMaybeSaved;
        (entry.dropped ? lost : backlog).add(not_done, !done);
        if (copy.refused) set_aside.add(done, !not_done);
      }
    }
    const auto check = [&](const char* what, int64_t value, Count count) {
      world_.require(value >= count.least && value <= count.most, "{} has {} {}, not {} to {}",
                     said.name, what, value, count.least, count.most);
    };
    check("a backlog of", said.backlog, backlog);
    check("lost", said.lost, lost);
    check("set aside", said.set_aside, set_aside);
  }

  World& world_;
  const Machine& machine_;
  std::map<std::string, Book, std::less<>> books_;
  std::vector<std::tuple<Book*, size_t, size_t>> in_memory_;
};

}  // namespace gaugeway::faults
