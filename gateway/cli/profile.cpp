#include <fcntl.h>

#include <cmath>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <gaugeway/protocol/profile_text.hpp>
#include <nlohmann/json.hpp>

#include "base/descriptor.hpp"
#include "base/table.hpp"
#include "base/text.hpp"
#include "cli/output.hpp"
#include "cli/verbs.hpp"
#include "profile/writers.hpp"

namespace gaugeway::cli {
namespace {

namespace fs = std::filesystem;

/// A file that keeps its old content until `commit`.
class Replacement {
 public:
  explicit Replacement(const fs::path& path)
      : path_(fs::weakly_canonical(path)),
        draft_(fmt::format("{}.{}~", path_.string(), getpid())) {}
  Replacement(const Replacement&) = delete;
  Replacement& operator=(const Replacement&) = delete;
  ~Replacement() { unlink(draft_.c_str()); }

  Status write(std::string_view text) const {
    const Descriptor file(open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    if (!file) return failure();
    while (!text.empty()) {
      const ssize_t written = ::write(file.get(), text.data(), text.size());
      if (written < 0) return failure();
      text.remove_prefix(written);
    }
    return fsync(file.get()) == 0 ? Status{} : failure();
  }

  Status commit() const {
    return rename(draft_.c_str(), path_.c_str()) == 0 ? Status{} : failure();
  }

 private:
  Status failure() const {
    const char* cause = std::strerror(errno);
    return fail("cannot write {}: {}. Choose another place", printable(path_.string()), cause);
  }

  fs::path path_;
  std::string draft_;
};

bool same_file(const fs::path& one, const fs::path& other) {
  std::error_code ignored;
  const auto resolved = [&](const fs::path& path) {
    return fs::weakly_canonical(fs::absolute(path), ignored);
  };
  return resolved(one) == resolved(other);
}

Status check_outputs(const FitArguments& fit, const fs::path& c_output) {
  if (same_file(fit.output, c_output)) {
    return fail("the profile and its C table would both be {}. Give another --c-output",
                printable(fit.output));
  }
  std::vector<std::string> inputs = fit.runs;
  inputs.push_back(fit.ocv);
  for (const fs::path& output : {fs::path(fit.output), c_output}) {
    const std::string shown = printable(output.string());
    std::error_code problem;
    const fs::file_status status = fs::status(output, problem);
    if (!fs::status_known(status)) return fail("cannot write {}: {}", shown, problem.message());
    if (fs::exists(status) && !fs::is_regular_file(status)) {
      return fail("{} is not a plain file. Name one to write", shown);
    }
    for (const std::string& input : inputs) {
      if (same_file(input, output)) return fail("{} is an input. Choose another output", shown);
    }
  }
  std::string start(profile::kCBanner.size(), '\0');
  if (!fit.c_output && std::ifstream(c_output).read(start.data(), std::ssize(start)).gcount() > 0 &&
      start != profile::kCBanner) {
    return fail("{} exists and is not a fitted table. Move it, or give --c-output",
                printable(c_output.string()));
  }
  return {};
}

nlohmann::ordered_json to_json(const profile::FitError& error) {
  return {{"samples", error.samples},
          {"rms_error_mv", std::round(error.rms_mv * 10) / 10},
          {"median_error_mv", std::round(error.median_mv * 10) / 10}};
}

std::string report(const Arguments& arguments, const profile::Fitted& fitted,
                   const std::string& name, const std::string& column, const fs::path& c_output) {
  const FitArguments& fit = arguments.fit;
  const char* chemistry = profile_text::kChemistries[fitted.header.chemistry];
  if (arguments.json) {
    nlohmann::ordered_json answer = {{"name", name},
                                     {"version", fitted.header.version},
                                     {"chemistry", chemistry},
                                     {"capacity_mah", fitted.header.capacity_mah},
                                     {"ocv_column", column},
                                     {"output", printable(fit.output)},
                                     {"c_output", printable(c_output.string())}};
    answer.update(to_json(fitted.error));
    for (size_t i = 0; i < fit.runs.size(); ++i) {
      answer["runs"].push_back({{"file", printable(fit.runs[i])}});
      answer["runs"].back().update(to_json(fitted.run_errors[i]));
    }
    return answer.dump() + '\n';
  }
  Table table({"Run", ">Samples", ">RMS error", ">Median error"});
  const auto add = [&table](const std::string& run, const profile::FitError& error) {
    table.add({run, std::to_string(error.samples), fmt::format("{:.1f} mV", error.rms_mv),
               fmt::format("{:.1f} mV", error.median_mv)});
  };
  for (size_t i = 0; i < fit.runs.size(); ++i) add(fit.runs[i], fitted.run_errors[i]);
  add("All", fitted.error);
  return fmt::format(
      "{}\nChemistry {}{}, {} mAh, curve from {}.\nWrote {}, and gw_profile_{} in {}.\n",
      table.render(use_colour()), chemistry, fit.chemistry ? "" : " (inferred)",
      fitted.header.capacity_mah, column, printable(fit.output), name,
      printable(c_output.string()));
}

}  // namespace

Status fit_profile(const Arguments& arguments) {
  const FitArguments& fit = arguments.fit;
  const fs::path c_output =
      fit.c_output ? fs::path(*fit.c_output) : fs::path(fit.output).replace_extension(".c");
  if (Status status = check_outputs(fit, c_output); !status) return status;

  const auto slow = profile::read_slow_curves(fit.ocv);
  if (!slow) return slow.error();
  std::vector<profile::Run> runs;
  for (const std::string& path : fit.runs) {
    auto run = profile::read_run(path, fit.capacity_mah);
    if (!run) return run.error();
    runs.push_back(std::move(*run));
  }
  const auto fitted = profile::fit(runs, *slow, fit.capacity_mah, fit.chemistry);
  if (!fitted) return fitted.error();

  const profile::Label label{
      fit.name.value_or(profile::identifier(fs::path(fit.output).stem().string())), fit.note};
  const Replacement text(fit.output);
  const Replacement table(c_output);
  Status status = text.write(profile::to_text(*fitted, label));
  if (status) status = table.write(profile::to_c(*fitted, label));
  if (status) status = table.commit();
  if (status) status = text.commit();
  if (!status) return status;
  return print(report(arguments, *fitted, label.name, slow->column, c_output));
}

}  // namespace gaugeway::cli
