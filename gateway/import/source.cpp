#include "import/source.hpp"

namespace gaugeway::import {

Source::Source(const Options& options, Report& report, std::function<void(int64_t)> progress)
    : options_(options),
      report_(report),
      progress_(std::move(progress)),
      lines_(or_refuse(text::Lines::open(options.file, kLimits, options.encoding))) {
  report.gzipped = lines_->gzipped();
  report.encoding = lines_->encoding().value_or("UTF-8");
  bool guessed = false;
  for (size_t bytes = 0; opening_.size() < 4000 && bytes < size_t{2} << 20U;) {
    const auto line = lines_->next();
    if (!line) break;
    bytes += line->size();
    guessed = guessed || !text::is_utf8(*line);
    opening_.emplace_back(*line);
  }
  if (!lines_->status()) throw Refusal{lines_->status().error()};
  if (guessed) report.encoding = "Windows-1252 (assumed)";
}

std::optional<std::string_view> Source::next() {
  if (number_ < std::ssize(opening_)) return opening_[number_++];
  const auto line = lines_->next();
  if (!lines_->status()) throw Refusal{lines_->status().error()};
  number_ = lines_->number();
  if (number_ % 16384 == 0) progress_(lines_->bytes_read());
  return line;
}

void Source::skip(const char* reason, int64_t line) {
  ++report_.skipped;
  Skipped& skipped = skipped_[reason];
  if (skipped.count++ == 0) skipped.first_line = line;
}

void Source::reject(const std::string& problem) {
  if (is_cut() && report_.rows > 0) return skip("the file ends in it");
  if (options_.skip_bad_rows) return skip("unreadable");
  refuse("line {}: {}. Mend the row, or leave such rows out with --skip-bad-rows", number_,
         problem);
}

void Source::finish() {
  for (const auto& [reason, skipped] : skipped_) {
    report_.notes.push_back(skipped.count == 1
                                ? fmt::format("skipped line {}: {}", skipped.first_line, reason)
                                : fmt::format("skipped {} rows, the first on line {}: {}",
                                              skipped.count, skipped.first_line, reason));
  }
}

}  // namespace gaugeway::import
