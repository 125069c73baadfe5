#pragma once

#include "import/polarity.hpp"
#include "import/source.hpp"
#include "store/spool.hpp"

namespace gaugeway::import {

/// A line of measurements, with whichever times it has.
struct Row {
  int64_t line = 0;  ///< Its own, since a row that is sorted is judged after later ones are read.
  std::optional<int64_t> date_ms;
  std::optional<int64_t> elapsed_ms;
  bool step_began = false;
  State state = State::kOther;
  std::optional<double> current_ma;  ///< Finer than a record can hold.
  Record record;
};

/// A log that has been read. Its records have its own sign, and wall times from its own time 0.
struct Log {
  explicit Log(const std::filesystem::path& data_dir) : records(data_dir) {}

  store::Spool records;
  Polarity polarity;
  std::optional<int64_t> origin_ms;  ///< Its time 0, if it says: 0 if its times are dates.
  bool has_current = false;
  bool sign_is_ours = false;
  bool is_cycler = false;
};

/// Puts rows on one rising timeline, and makes samples of them.
class Sequence {
 public:
  struct Habits {
    bool time_is_per_step = false;
    bool has_steps = false;
    bool time_is_clock = false;  ///< Written like 12:00:00, so it may start again at midnight.
    bool dates_are_local = false;
    bool joins_rows = false;  ///< A row that lacks values takes them from the next.
    bool is_sparse = false;   ///< Voltage and current hold until they are next given.
  };

  Sequence(const Habits& habits, Source& source, Log& log, Report& report)
      : habits_(habits), source_(source), log_(log), report_(report) {}

  void add(Row& row);
  void finish();

 private:
  struct Held {
    std::optional<int32_t> value;
    int64_t wall_ms = 0;
  };

  /// These give the row's time, or nothing for one that is out of order.
  std::optional<int64_t> by_date(int64_t date_ms);
  std::optional<int64_t> by_elapsed(Row& row);
  int64_t by_uptime(Record& record);
  int32_t round_current(double ma);
  bool join(const Row& row);
  void flush();

  Habits habits_;
  Source& source_;
  Log& log_;
  Report& report_;

  std::optional<int64_t> time_ms_;  ///< Of the last row.
  int64_t elapsed_ms_ = 0;
  int64_t date_shift_ms_ = 0;  ///< From dates to the timeline.
  std::optional<Record> pending_;
  State pending_state_ = State::kOther;
  Held voltage_;
  Held current_;
  double remainder_centi_ma_ = 0;
  double rounded_away_ = 0;
  double total_current_ = 0;

  int64_t out_of_order_ = 0;
  int64_t first_out_of_order_ = 0;
  int64_t restarts_ = 0;
  int64_t clock_changes_ = 0;
  int64_t joined_ = 0;
  int64_t nudged_ = 0;
};

}  // namespace gaugeway::import
