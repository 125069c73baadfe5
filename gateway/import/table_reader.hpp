#pragma once

#include "base/capacity.hpp"
#include "import/layout.hpp"
#include "import/sequence.hpp"

namespace gaugeway::import {

/// What a first reading learned too late. It is thrown, and the file is read again with it.
struct Hindsight {
  std::optional<DateOrder> date_order;
  bool current_has_sign = false;
  std::optional<std::string> source_device;
};

struct CycleRow {
  int64_t cycle = 0;
  double mah = 0;
  std::optional<int64_t> time_ms;
};

struct CycleTable {
  std::vector<CycleRow> rows;        ///< With rising cycles, from 1 at the least.
  std::optional<int64_t> origin_ms;  ///< As that of a Log.
};

/// Reads the rows under a header.
class TableReader {
 public:
  static constexpr size_t kMaxCycles = 1'000'000;

  TableReader(const Layout& layout, const Options& options, Hindsight hindsight, Source& source,
              Report& report);

  void read_log(Log& log);
  CycleTable read_cycles();

 private:
  /// Moves to the next line that has values. False at the end.
  bool next_row();
  void see_outer_row();
  bool is_wanted_device();

  std::string_view cell(Role role) const;
  /// These give nothing for a cell without a value, and set `problem_` for a wrong one.
  std::optional<double> number(Role role, double limit);
  std::optional<int64_t> elapsed_ms();
  std::optional<int64_t> date_ms();
  template <typename T>
  void read(Role role, double factor, std::optional<T>& target);
  void complain(Role role, std::string_view wanted);

  void read_values(Row& row);
  void read_current(Row& row);
  void learn_order(const WrittenDate& date);
  void settle_order();

  const Layout& layout_;
  const Options& options_;
  Hindsight hindsight_;
  Source& source_;
  Report& report_;

  text::Cells cells_;
  std::string problem_;
  std::string device_;
  std::string step_;
  std::string state_text_;
  State state_ = State::kOther;
  bool step_began_ = false;
  bool sign_from_state_ = false;
  std::optional<int64_t> last_elapsed_ms_;

  DateOrder order_;
  bool order_is_known_;
  std::optional<WrittenDate> last_date_;
  std::string doubtful_date_;  ///< The first that the other order would change.
  bool saw_local_date_ = false;
};

}  // namespace gaugeway::import
