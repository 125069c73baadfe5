#pragma once

// The one place where a user's file becomes text: compression, encoding and line ends.

#include <iconv.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/result.hpp"

struct gzFile_s;

namespace gaugeway::text {

struct Limits {
  size_t line_bytes = 0;
  int64_t total_bytes = 0;  ///< After decompression.
};

/// Reads a plain or gzipped file in flat memory. UTF-16 and UTF-32 are recognised and become UTF-8;
/// any other bytes pass unchanged unless an encoding is named. An error gives the cause and the
/// remedy, but neither the path nor any content.
class Lines {
 public:
  /// Far beyond what measurements reach, so only a decompression bomb meets it.
  static constexpr int64_t kMaxExpansion = 200;

  /// `encoding` is a name that iconv knows. A byte-order mark overrules it.
  static Result<std::unique_ptr<Lines>> open(const std::filesystem::path& path, Limits limits,
                                             const std::optional<std::string>& encoding = {});
  Lines(const Lines&) = delete;
  Lines& operator=(const Lines&) = delete;
  ~Lines();

  /// The next line, without its end, valid until the next call. Empty at the end of the file and
  /// after a failure, which `status` then holds.
  std::optional<std::string_view> next();
  const Status& status() const { return status_; }

  int64_t number() const { return number_; }
  /// False for a last line that the file stops in.
  bool terminated() const { return terminated_; }
  /// Of the file as it is on the disk.
  int64_t bytes_read() const;
  bool gzipped() const;
  /// Empty unless the text is being converted.
  const std::optional<std::string>& encoding() const { return encoding_; }

 private:
  Lines(gzFile_s* file, Limits limits) : file_(file), limits_(limits) {}

  Status read_bytes();
  Status choose_encoding(const std::optional<std::string>& named);
  Status decode();

  gzFile_s* file_;
  Limits limits_;
  std::optional<std::string> encoding_;
  std::optional<iconv_t> converter_;
  std::string undecoded_;
  std::string text_;
  size_t position_ = 0;
  size_t line_feed_ = 0;  ///< None lies between `position_` and this.
  int64_t total_bytes_ = 0;
  int64_t number_ = 0;
  bool at_end_ = false;
  bool terminated_ = true;
  Status status_;
};

bool is_utf8(std::string_view bytes);

/// Text that is not UTF-8 is taken as Windows-1252, so use it only where a wrong guess is harmless.
std::string guess_utf8(std::string_view bytes);

}  // namespace gaugeway::text
