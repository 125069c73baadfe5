#pragma once

#include <functional>
#include <span>

#include "import/options.hpp"
#include "import/report.hpp"
#include "text/lines.hpp"

namespace gaugeway::import {

/// The lines of the file, of which the first can be studied before they are read.
class Source {
 public:
  static constexpr text::Limits kLimits{size_t{64} << 10U, int64_t{64} << 30U};

  /// `progress` is given the bytes of the file that have been read.
  Source(const Options& options, Report& report, std::function<void(int64_t)> progress);

  /// Up to 4,000 lines and 2 MiB.
  std::span<const std::string> opening() const { return opening_; }

  std::optional<std::string_view> next();
  int64_t number() const { return number_; }
  /// The file stops within the last line that was read.
  bool is_cut() const { return number_ == lines_->number() && !lines_->terminated(); }

  /// Counts a row that is left out. The first of each `reason`, a literal, is noted.
  void skip(const char* reason, int64_t line);
  void skip(const char* reason) { skip(reason, number_); }
  /// Refuses the file for a fault in the last line, unless the user has said to skip such rows.
  void reject(const std::string& problem);
  bool skips_bad_rows() const { return options_.skip_bad_rows; }
  /// Notes what was skipped.
  void finish();

 private:
  struct Skipped {
    int64_t count = 0;
    int64_t first_line = 0;
  };

  const Options& options_;
  Report& report_;
  std::function<void(int64_t)> progress_;
  std::unique_ptr<text::Lines> lines_;
  std::vector<std::string> opening_;
  std::map<std::string_view, Skipped> skipped_;
  int64_t number_ = 0;
};

}  // namespace gaugeway::import
