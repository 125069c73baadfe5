#include <algorithm>

#include "base/fields.hpp"
#include "base/record_json.hpp"
#include "base/text.hpp"
#include "cli/local_store.hpp"
#include "cli/output.hpp"
#include "cli/verbs.hpp"
#include "sinks/line_protocol.hpp"

namespace gaugeway::cli {
namespace {

/// Quoted where CSV needs it. A spreadsheet would run a cell that starts like a formula.
std::string csv_text(std::string_view untrusted) {
  std::string text = printable(untrusted);
  if (text.find_first_of("=+-@") == 0) text.insert(0, "'");
  if (text.find_first_of(",;\"") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char character : text) quoted.append(character == '"' ? 2 : 1, character);
  return quoted + '"';
}

/// Writes one row as CSV, as the CSV header or as a JSON object, from the same calls.
class Row {
 public:
  enum class Form { kCsvHeader, kCsv, kJson };

  Row(std::string& out, Form form) : out_(out), form_(form) {}

  void text(std::string_view name, std::string_view value) {
    if (!start(name, !value.empty())) return;
    out_ += form_ == Form::kJson ? json_string(value) : csv_text(value);
  }

  void number(std::string_view name, std::optional<int64_t> value, int decimals = 0) {
    if (start(name, value.has_value())) append_decimal(out_, value.value(), decimals);
  }

  void end() { out_ += form_ == Form::kJson ? "}\n" : "\n"; }

 private:
  /// True if the value is to follow.
  bool start(std::string_view name, bool known) {
    const bool first = std::exchange(first_, false);
    if (!first) out_ += ',';
    if (form_ == Form::kCsvHeader) out_ += name;
    if (form_ == Form::kJson) {
      out_.append(first ? "{\"" : "\"").append(name).append(known ? "\":" : "\":null");
    }
    return known && form_ != Form::kCsvHeader;
  }

  std::string& out_;
  Form form_;
  bool first_ = true;
};

void write(Row row, std::string_view device, const Record& record) {
  row.text("time", format_time(record.sample.at.wall_ms));
  row.text("device", device);
  for (const SampleField& field : kSampleFields) {
    row.number(field.name, field.read(record.sample), field.decimals);
  }
  row.number("uptime_ms", record.uptime_ms);
  row.number("version", record.packet_version);
  row.text("extension", to_hex(record.extension));
  row.end();
}

void write(Row row, std::string_view device, const store::Block& block) {
  row.text("time", format_time(block.min_wall_ms));
  row.text("device", device);
  row.text("end", format_time(block.max_wall_ms));
  row.number("samples", block.numbers.size());
  for (size_t i = 0; i < block.summary.size(); ++i) {
    const SampleField& field = sample_field(store::kSummaryFields[i]);
    const auto& spread = block.summary[i];
    for (const auto& [prefix, member] :
         {std::pair("min_", &store::Spread::min), std::pair("mean_", &store::Spread::mean),
          std::pair("max_", &store::Spread::max)}) {
      row.number(prefix + std::string(field.name),
                 spread ? std::optional((*spread).*member) : std::nullopt, field.decimals);
    }
  }
  row.end();
}

class Exporter {
 public:
  Exporter(const Arguments& arguments, store::Reader& reader)
      : arguments_(arguments),
        reader_(reader),
        form_(arguments.format == "csv" ? Row::Form::kCsv : Row::Form::kJson) {
    if (arguments.since_wall_ms) selection_.since_wall_ms = *arguments.since_wall_ms;
    if (arguments.until_wall_ms) selection_.until_wall_ms = *arguments.until_wall_ms;
    if (arguments.window) {
      selection_.since_wall_ms =
          std::max(selection_.since_wall_ms, wall_now_ms() - arguments.window->count());
    }
    if (form_ != Row::Form::kCsv) return;
    const Row header(out_, Row::Form::kCsvHeader);
    arguments.summaries ? write(header, "", store::Block{}) : write(header, "", Record{});
  }

  /// It goes on past damage, to save what it can, and then reports it.
  Status run(const std::vector<query::Device>& devices) {
    Status read = reader_.damage() ? Status(*reader_.damage()) : Status();
    for (const query::Device& device : devices) {
      Status status = arguments_.summaries ? summaries(device) : samples(device);
      if (read) read = std::move(status);
    }
    flush();
    return written_ ? read : written_;
  }

 private:
  Status samples(const query::Device& device) {
    const bool lines = arguments_.format == "line-protocol";
    return reader_.read(device.id, selection_, [&](std::span<const Record> records) {
      for (const Record& record : records) {
        lines ? sinks::append_line(out_, device.name, record)
              : write({out_, form_}, device.name, record);
      }
      if (out_.size() > 65536) flush();
    });
  }

  Status summaries(const query::Device& device) {
    const auto blocks = reader_.blocks(device.id, selection_);
    if (!blocks) return blocks.error();
    for (const store::Block& block : *blocks) write({out_, form_}, device.name, block);
    flush();
    return {};
  }

  void flush() {
    if (written_) written_ = print(out_);
    out_.clear();
  }

  const Arguments& arguments_;
  store::Reader& reader_;
  Row::Form form_;
  store::Selection selection_;
  std::string out_;
  Status written_;
};

}  // namespace

Status export_samples(const Arguments& arguments, const config::Config& config) {
  const auto source = open_local_store(config);
  if (!source) return source.error();
  const auto all = (*source)->devices();
  if (!all) return all.error();
  const auto devices = query::select(*all, arguments.device);
  if (!devices) return devices.error();
  return Exporter(arguments, (*source)->reader()).run(*devices);
}

}  // namespace gaugeway::cli
