#include "text/lines.hpp"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>

#include "base/text.hpp"

namespace gaugeway::text {
namespace {

using namespace std::string_view_literals;

constexpr unsigned kChunkBytes = 128 * 1024;
constexpr int64_t kAlwaysAllowedBytes = int64_t{16} << 20U;
constexpr std::string_view kMark = "\xEF\xBB\xBF";

std::optional<iconv_t> open_converter(const char* from) {
  iconv_t converter = iconv_open("UTF-8", from);
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  return converter;
}

/// Moves what it can from `in` to `out`. False at bytes that the encoding does not have.
bool convert(iconv_t converter, std::string& in, std::string& out) {
  const size_t start = out.size();
  size_t unread = in.size();
  size_t room = 4 * in.size();
  out.resize(start + room);
  char* from = in.data();
  char* to = out.data() + start;
  const bool valid = iconv(converter, &from, &unread, &to, &room) != SIZE_MAX || errno == EINVAL;
  out.resize(out.size() - room);
  in.erase(0, in.size() - unread);
  return valid;
}

/// By the byte-order mark, or else by where the zero bytes of ASCII characters fall.
std::optional<std::string> wide_encoding(std::string_view start) {
  if (start.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (start.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (start.starts_with("\xFE\xFF")) return "UTF-16BE";
  start = start.substr(0, 4096);
  std::array<size_t, 4> zeros{};
  for (size_t i = 0; i < start.size(); ++i) zeros.at(i % 4) += start[i] == '\0' ? 1 : 0;
  std::string pattern;
  for (const size_t count : zeros) pattern += count * 8 > start.size() ? '0' : 'x';
  if (pattern == "x0x0") return "UTF-16LE";
  if (pattern == "0x0x") return "UTF-16BE";
  if (pattern == "x000") return "UTF-32LE";
  if (pattern == "000x") return "UTF-32BE";
  return std::nullopt;
}

Status check_not_binary(std::string_view start) {
  constexpr std::pair<std::string_view, std::string_view> kKinds[] = {
      {"PK\3\4", "a zip archive or a workbook; unpack it, or save the sheet as CSV"},
      {"\xD0\xCF\x11\xE0", "an Excel workbook; save the sheet as CSV"},
      {"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it, or use gzip"},
      {"\xFD\x37zXZ", "compressed with xz; unpack it, or use gzip"},
      {"BZh9", "compressed with bzip2; unpack it, or use gzip"},
      {"BIO-LOGIC MODULAR", "BioLogic's binary format; export it as text"},
      {"NEWARE20", "Neware's binary format; export it as text"}};
  for (const auto& [magic, kind] : kKinds) {
    if (start.starts_with(magic)) return fail("it is {}", kind);
  }
  return {};
}

Error unreadable() {
  return fail("{}; check the path, and that this user may read it", std::strerror(errno));
}

}  // namespace

Result<std::unique_ptr<Lines>> Lines::open(const std::filesystem::path& path, Limits limits,
                                           const std::optional<std::string>& encoding) {
  gzFile file = gzopen(path.c_str(), "rbe");
  if (file == nullptr) return unreadable();
  gzbuffer(file, kChunkBytes / 2);
  std::unique_ptr<Lines> lines(new Lines(file, limits));
  Status status = lines->read_bytes();
  if (status) status = check_not_binary(lines->undecoded_);
  if (status) status = lines->choose_encoding(encoding);
  if (status) status = lines->decode();
  if (!status) return status.error();
  return lines;
}

Lines::~Lines() {
  gzclose(file_);
  if (converter_) iconv_close(*converter_);
}

int64_t Lines::bytes_read() const {
  return gzoffset(file_);
}

bool Lines::gzipped() const {
  return gzdirect(file_) == 0;
}

Status Lines::read_bytes() {
  const size_t kept = undecoded_.size();
  undecoded_.resize(kept + kChunkBytes);
  const int size = gzread(file_, undecoded_.data() + kept, kChunkBytes);
  int code = Z_OK;
  gzerror(file_, &code);
  if (code == Z_ERRNO) return unreadable();
  if (code == Z_BUF_ERROR) return Error{"its gzip data are cut short; copy the file again"};
  if (size < 0) return Error{"its gzip data are damaged; copy the file again"};
  undecoded_.resize(kept + size);
  at_end_ = size == 0;
  total_bytes_ += size;
  if (total_bytes_ > limits_.total_bytes) {
    const int steps = limits_.total_bytes >> 30 != 0 ? 3 : limits_.total_bytes >> 20 != 0 ? 2 : 1;
    return fail("it is larger than {} {}iB; check that it is the right file",
                limits_.total_bytes >> (10 * steps), " KMG"[steps]);
  }
  const int64_t on_disk = bytes_read();  // Negative for a pipe.
  if (total_bytes_ > kAlwaysAllowedBytes && on_disk > 0 && total_bytes_ / kMaxExpansion > on_disk) {
    return fail("it decompresses to over {} times its size; if that is right, gunzip it first",
                kMaxExpansion);
  }
  return {};
}

Status Lines::choose_encoding(const std::optional<std::string>& named) {
  encoding_ = wide_encoding(undecoded_);
  if (!encoding_ && !undecoded_.starts_with(kMark)) encoding_ = named;
  if (!encoding_) return {};
  converter_ = open_converter(encoding_->c_str());
  if (converter_) return {};
  return fail("the encoding {} is unknown; `iconv -l` lists the names", printable(*encoding_, 40));
}

Status Lines::decode() {
  text_.erase(0, position_);
  position_ = line_feed_ = 0;
  if (!converter_) {
    text_ += undecoded_;
    undecoded_.clear();
  } else if (!convert(*converter_, undecoded_, text_) || (at_end_ && !undecoded_.empty())) {
    return fail("line {} is not valid {}; save the file as UTF-8",
                number_ + 1 + std::ranges::count(text_, '\n'), encoding_.value_or(""));
  }
  return {};
}

std::optional<std::string_view> Lines::next() {
  while (status_) {
    const std::string_view text = text_;
    line_feed_ = std::min(text.find('\n', std::max(position_, line_feed_)), text.size());
    std::string_view line = text.substr(position_, line_feed_ - position_);
    line = line.substr(0, line.find('\r'));
    if (line.size() > limits_.line_bytes) {
      status_ = fail("line {} is longer than {} KiB; check that it is a text file", number_ + 1,
                     limits_.line_bytes / 1024);
      break;
    }
    const size_t end = position_ + line.size();
    // What follows a carriage return decides how long the line end is.
    if (!at_end_ && end + 3 > text.size()) {
      status_ = read_bytes();
      if (status_) status_ = decode();
      continue;
    }
    const std::string_view rest = text.substr(end);
    if (rest.empty() && line.ends_with('\x1A')) line.remove_suffix(1);  // DOS's end-of-file mark.
    if (rest.empty() && line.empty()) break;
    terminated_ = !rest.empty();
    const size_t ending = rest.starts_with("\r\n") ? 2 : rest.starts_with("\r\r\n") ? 3 : 1;
    position_ = std::min(end + ending, text.size());
    // Files that were joined have a mark at each seam.
    while (line.starts_with(kMark)) line.remove_prefix(kMark.size());
    ++number_;
    return line;
  }
  return std::nullopt;
}

bool is_utf8(std::string_view bytes) {
  if (std::ranges::all_of(bytes, [](char c) { return (c & 0x80) == 0; })) return true;
  const auto converter = open_converter("UTF-8");
  if (!converter) return false;
  std::string in(bytes);
  std::string out;
  const bool valid = convert(*converter, in, out) && in.empty();
  iconv_close(*converter);
  return valid;
}

std::string guess_utf8(std::string_view bytes) {
  std::string in(bytes);
  const auto converter = is_utf8(bytes) ? std::nullopt : open_converter("WINDOWS-1252");
  if (!converter) return in;
  std::string out;
  while (!convert(*converter, in, out)) in[0] = '?';
  iconv_close(*converter);
  return out;
}

}  // namespace gaugeway::text
