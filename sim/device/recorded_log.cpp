#include "device/recorded_log.hpp"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <utility>

namespace gaugeway::sim {
namespace {

constexpr std::array<std::string_view, 4> kColumns = {"time_s", "voltage_v", "current_a",
                                                      "temperature_c"};
constexpr size_t kMaxLineBytes = 4096;
constexpr int kMaxTitleLines = 20;
constexpr double kMaxTimeS = 4e9;

class RecordedLog : public Source {
 public:
  RecordedLog(std::string path, gzFile file) : path_(std::move(path)), file_(file, gzclose) {
    read_header();
    if (!problem_) ahead_ = read_row();
    if (!problem_ && !ahead_) complain("there are no rows");
  }

  int64_t start_ms() const override { return ahead_ ? ahead_->time_ms : 0; }
  std::optional<Measurement> next() override {
    return ahead_ ? std::exchange(ahead_, read_row()) : std::nullopt;
  }
  Problem problem() const override { return problem_; }

 private:
  std::nullopt_t complain(std::string_view what) {
    problem_ = fmt::format("{}:{}: {}", escape(path_), line_number_, what);
    return std::nullopt;
  }

  /// The next line that is not blank; empty at the end or after a problem.
  std::string_view read_line() {
    while (gzgets(file_.get(), buffer_.data(), static_cast<int>(buffer_.size())) != nullptr) {
      ++line_number_;
      const std::string_view line = buffer_.data();
      if (!line.ends_with('\n')) {
        if (damaged()) return {};
        if (gzeof(file_.get()) == 0) {
          complain(
              "the line is not text of at most 4,096 bytes; save it as UTF-8, with LF or CRLF");
          return {};
        }
      }
      if (line.find_first_not_of(" \t\r\n,;") != std::string_view::npos) return line;
    }
    damaged();
    return {};
  }

  bool damaged() {
    int code = Z_OK;
    gzerror(file_.get(), &code);
    if (code != Z_OK) complain("the file is unreadable, damaged or cut short");
    return code != Z_OK;
  }

  /// Without their quotes.
  std::vector<std::string_view> cells_of(std::string_view line) const {
    auto cells = split(line, separator_);
    for (std::string_view& cell : cells) {
      cell = trim(cell);
      if (cell.size() >= 2 && cell.starts_with('"') && cell.ends_with('"')) {
        cell = trim(cell.substr(1, cell.size() - 2));
      }
    }
    return cells;
  }

  bool take_header(std::string line) {
    if (line.starts_with("\xEF\xBB\xBF")) line.erase(0, 3);
    for (char& c : line) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
    const size_t first_separator = line.find_first_of(",;\t");
    separator_ = first_separator == std::string::npos ? ',' : line[first_separator];
    const auto names = cells_of(line);
    width_ = names.size();
    for (size_t i = 0; i < kColumns.size(); ++i) {
      positions_[i] = std::find(names.begin(), names.end(), kColumns[i]) - names.begin();
    }
    return positions_[0] < width_;
  }

  void read_header() {
    for (int titles = 0; titles <= kMaxTitleLines; ++titles) {
      const std::string_view line = read_line();
      if (problem_ || take_header(std::string(line))) return;
    }
    line_number_ = 1;
    complain("expected a header such as time_s,voltage_v,current_a,temperature_c");
  }

  std::optional<Measurement> read_row() {
    std::string line(read_line());
    if (line.empty()) return std::nullopt;
    if (separator_ != ',') std::replace(line.begin(), line.end(), ',', '.');
    const auto cells = cells_of(line);
    if (cells.size() != width_) return complain(fmt::format("expected {} cells", width_));
    std::array<std::optional<double>, kColumns.size()> values;
    for (size_t i = 0; i < kColumns.size(); ++i) {
      const auto cell = positions_[i] < width_ ? cells[positions_[i]] : "";
      values[i] = parse_number(cell);
      if (!values[i] && !cell.empty()) {
        return complain(fmt::format("{} is not a number; leave it empty if unknown", kColumns[i]));
      }
    }
    const double time_s = values[0].value_or(INFINITY);
    if (std::abs(time_s) > kMaxTimeS) return complain("time_s is missing or beyond 4e9");
    time_ms_ = std::max<int64_t>(time_ms_ + 1, std::llround(time_s * 1000));
    return Measurement{time_ms_, values[1], values[2], values[3]};
  }

  std::string path_;
  std::unique_ptr<gzFile_s, int (*)(gzFile)> file_;
  std::array<char, kMaxLineBytes + 2> buffer_{};
  std::array<size_t, kColumns.size()> positions_{};  ///< `width_` for a missing column.
  size_t width_ = 0;
  char separator_ = ',';
  uint64_t line_number_ = 0;
  int64_t time_ms_ = INT64_MIN;
  std::optional<Measurement> ahead_;
  Problem problem_;
};

}  // namespace

Problem open_log(const std::string& path, std::unique_ptr<Source>& source) {
  gzFile file = gzopen(path.c_str(), "rbe");
  if (file == nullptr) return system_problem("cannot open " + escape(path));
  source = std::make_unique<RecordedLog>(path, file);
  return source->problem();
}

}  // namespace gaugeway::sim
