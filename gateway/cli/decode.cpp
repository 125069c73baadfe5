#include <cstdio>

#include "base/record_json.hpp"
#include "base/text.hpp"
#include "cli/output.hpp"
#include "cli/verbs.hpp"

namespace gaugeway::cli {
namespace {

constexpr size_t kMaxLineBytes = 4096;

/// False at the end of the input. Of a line that is too long, one byte too many is kept.
bool read_line(std::string& line) {
  line.clear();
  for (int byte = 0; (byte = std::getchar()) != EOF;) {
    if (byte == '\n') return true;
    if (line.size() <= kMaxLineBytes) line += static_cast<char>(byte);
  }
  return !line.empty();
}

Result<Record> decode_line(std::string_view line) {
  if (line.size() > kMaxLineBytes) return fail("the line is longer than {} bytes", kMaxLineBytes);
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
  line = trim(line);
  if (line.starts_with("0x") || line.starts_with("0X")) line.remove_prefix(2);
  const auto bytes = from_hex(line);
  if (!bytes) return Error{"not hex: a packet is pairs of the digits 0 to 9 and a to f"};
  return decode_record(*bytes, false);
}

}  // namespace

Status decode() {
  for (std::string line; read_line(line);) {
    if (line.size() <= kMaxLineBytes && trim(line).empty()) continue;
    std::string out = "{";
    if (const auto record = decode_line(line)) {
      append_json_members(out, *record);
    } else {
      out += "\"error\":" + json_string(record.error().message);
    }
    if (Status status = print(out + "}\n"); !status) return status;
  }
  if (std::ferror(stdin) != 0) return Error{"cannot read standard input"};
  return {};
}

}  // namespace gaugeway::cli
