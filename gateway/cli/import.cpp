#include "import/import.hpp"

#include <unistd.h>

#include <csignal>
#include <nlohmann/json.hpp>

#include "base/table.hpp"
#include "base/text.hpp"
#include "cli/output.hpp"
#include "cli/verbs.hpp"
#include "daemon/import_socket.hpp"

namespace gaugeway::cli {
namespace {

using Json = nlohmann::ordered_json;

/// One line on a terminal, which is wiped at the end.
class Progress {
 public:
  Progress() = default;
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() {
    if (!shown_.empty()) std::fputs("\r\x1b[K", stderr);
  }

  void show(std::string_view phase, double share) {
    if (!on_terminal_) return;
    std::string line = fmt::format("\r{} {:.0f}%\x1b[K", phase, 100 * std::min(share, 1.0));
    if (line != shown_) std::fputs(line.c_str(), stderr);
    shown_ = std::move(line);
  }

 private:
  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  std::string shown_;
};

std::string as_json(const import::Report& report, const import::Options& options) {
  const auto text = [](const std::string& value) { return value.empty() ? Json() : Json(value); };
  const auto mark = [](std::optional<char> c) { return c ? Json(std::string(1, *c)) : Json(); };
  const auto time = [](std::optional<int64_t> ms) { return ms ? Json(format_time(*ms)) : Json(); };
  Json columns = Json::object();
  for (const auto& column : report.columns) {
    columns[column.role] = {{"heading", column.heading}, {"unit", text(column.unit)}};
  }
  std::string sign = report.sign_basis.empty() ? "" : "unsigned";
  if (report.positive_is_charge) sign = *report.positive_is_charge ? "charge" : "discharge";
  const Json answer = {{"device", options.device},
                       {"kind", report.is_table ? "cycles" : "samples"},
                       {"dry_run", options.dry_run},
                       {"rows", report.rows},
                       {"added", report.added},
                       {"already_stored", report.already_stored},
                       {"skipped", report.skipped},
                       {"start", time(report.first_wall_ms)},
                       {"end", time(report.last_wall_ms)},
                       {"time_basis", report.time_basis},
                       {"current_sign", text(sign)},
                       {"current_sign_basis", text(report.sign_basis)},
                       {"format", report.format},
                       {"gzip", report.gzipped},
                       {"encoding", report.encoding},
                       {"separator", mark(report.separator)},
                       {"decimal", mark(report.decimal_mark)},
                       {"columns", columns},
                       {"notes", report.notes}};
  return answer.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

std::string as_text(const import::Report& report, const import::Options& options) {
  std::string out = fmt::format("{} {} {}{} to {}", options.dry_run ? "Would add" : "Added",
                                report.added, report.is_table ? "cycle" : "sample",
                                report.added == 1 ? "" : "s", options.device);
  if (report.already_stored > 0)
    out += fmt::format("; {} were already stored", report.already_stored);

  Table table;
  std::string format = report.format + (report.gzipped ? ", gzipped, " : ", ") + report.encoding;
  if (report.decimal_mark == ',') format += ", decimal comma";
  table.add({"Format", format});
  std::string columns;
  for (const auto& column : report.columns) {
    columns += fmt::format("{}{} \"{}\"{}", columns.empty() ? "" : ", ", column.role,
                           column.heading, column.unit.empty() ? "" : " in " + column.unit);
  }
  if (!columns.empty()) table.add({"Columns", columns});
  if (report.first_wall_ms && report.last_wall_ms) {
    table.add({"Times", fmt::format("{} to {} ({})", format_time(*report.first_wall_ms),
                                    format_time(*report.last_wall_ms), report.time_basis)});
  } else {
    table.add({"Times", report.time_basis});
  }
  if (report.positive_is_charge) {
    table.add({"Current", fmt::format("positive is {} in the file, by {}",
                                      *report.positive_is_charge ? "charge" : "discharge",
                                      report.sign_basis)});
  } else if (!report.is_table) {
    table.add({"Current", report.sign_basis.empty()
                              ? "none found, so no charge is measured"
                              : "has no sign, which is taken from " + report.sign_basis});
  }
  for (const std::string& text : report.notes) table.add({{"Note", Table::Tone::kWarning}, text});
  return out + ".\n\n" + table.render(use_colour());
}

}  // namespace

Status import_file(const Arguments& arguments, const config::Config& config) {
  // A limit on file size is an error to report, not a reason to die.
  std::signal(SIGXFSZ, SIG_IGN);
  const import::Options& options = arguments.import;
  const auto report = [&] {
    Progress progress;
    return import::run(
        options, config,
        {[&progress](std::string_view phase, double share) { progress.show(phase, share); },
         [&config](const Descriptor& stage) {
           return daemon::deliver_stage(config.data_dir, config.store, stage);
         }});
  }();
  if (!report) return report.error();
  return print(arguments.json ? as_json(*report, options) : as_text(*report, options));
}

}  // namespace gaugeway::cli
