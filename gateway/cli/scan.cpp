#include "cli/scan.hpp"

#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "base/fields.hpp"
#include "base/record.hpp"
#include "base/table.hpp"
#include "base/text.hpp"
#include "radio/radio.hpp"
#include "timeline/naming.hpp"

namespace gaugeway::cli {
namespace {

constexpr char kNoDevice[] =
    "Check that it has power, is in range and is not connected to another gateway.";

/// A radio on a loop of its own, which SIGINT and SIGTERM stop cleanly.
class Listening {
 public:
  Listening(const radio::Settings& settings, radio::Radio::Receiver receiver)
      : radio_(radio::Radio::start(loop_, settings, {}, std::move(receiver))),
        interrupt_(loop_.on_signal(SIGINT, [this] { stop(); })),
        terminate_(loop_.on_signal(SIGTERM, [this] { stop(); })) {}

  EventLoop& loop() { return loop_; }

  void stop() {
    if (std::exchange(stopping_, true)) return;
    last_status_ = radio_->status();
    radio_->stop([this] { loop_.quit(); });
  }

  /// Returns the radio's status as it was when told to stop.
  radio::RadioStatus run() {
    loop_.run();
    return last_status_;
  }

 private:
  EventLoop loop_;
  std::unique_ptr<radio::Radio> radio_;
  Handle interrupt_;
  Handle terminate_;
  bool stopping_ = false;
  radio::RadioStatus last_status_;
};

std::string name_of(const config::Config& config, const Address& address,
                    std::string_view advertised_name) {
  if (config.radio.device_name) return *config.radio.device_name;
  const auto device = config.devices.find(address);
  if (device != config.devices.end() && device->second.alias) return *device->second.alias;
  return default_device_name(advertised_name, address);
}

std::string json_text(std::string_view text) {
  std::string out = "\"";
  for (const char each : printable(text)) {
    if (each == '"' || each == '\\') out += '\\';
    out += each;
  }
  return out + '"';
}

std::string json_number(std::optional<int64_t> value, int decimals = 0) {
  if (!value) return "null";
  std::string out;
  append_decimal(out, *value, decimals);
  return out;
}

std::string devices_as_json(const config::Config& config,
                            const std::vector<radio::LinkStatus>& links) {
  std::string out;
  for (const radio::LinkStatus& link : links) {
    out += fmt::format(R"({}{{"name":{},"address":"{}","advertised_name":{},"rssi_dbm":{}}})",
                       out.empty() ? "" : ",",
                       json_text(name_of(config, link.address, link.advertised_name)),
                       link.address.to_string(),
                       link.advertised_name.empty() ? "null" : json_text(link.advertised_name),
                       json_number(link.rssi_dbm));
  }
  return fmt::format("{{\"devices\":[{}]}}\n", out);
}

std::string devices_as_table(const config::Config& config,
                             const std::vector<radio::LinkStatus>& links) {
  if (links.empty()) return fmt::format("No device was found. {}\n", kNoDevice);
  Table table({"DEVICE", "ADDRESS", "ADVERTISED NAME", ">SIGNAL"});
  for (const radio::LinkStatus& link : links) {
    table.add({name_of(config, link.address, link.advertised_name), link.address.to_string(),
               link.advertised_name.empty() ? "-" : link.advertised_name,
               link.rssi_dbm ? fmt::format("{} dBm", *link.rssi_dbm) : "-"});
  }
  return table.render(isatty(STDOUT_FILENO) != 0 && std::getenv("NO_COLOR") == nullptr);
}

std::string packet_as_json(const std::string& name, const Address& address, const Record& record) {
  std::string out =
      fmt::format(R"({{"device":{},"address":"{}","time":"{}","uptime_ms":{})", json_text(name),
                  address.to_string(), format_time(wall_now_ms()), json_number(record.uptime_ms));
  for (const SampleField& field : kSampleFields) {
    out += fmt::format(",\"{}\":{}", field.name,
                       json_number(field.read(record.sample), field.decimals));
  }
  return out + "}\n";
}

std::string packet_as_text(const std::string& name, const analytics::Sample& sample) {
  std::string out = fmt::format("{}  {}", format_time(wall_now_ms()), printable(name));
  const auto add = [&out](std::optional<int64_t> value, int decimals, const char* unit) {
    if (!value) return;
    out += "  ";
    append_decimal(out, *value, decimals);
    out += unit;
  };
  add(sample.voltage_mv, 3, " V");
  add(sample.temperature_centi_c, 2, " °C");
  add(sample.soc_centi_pct, 2, "% charged");
  add(sample.current_centi_ma, 2, " mA");
  add(sample.charge_centi_mah, 2, " mAh");
  add(sample.soh_centi_pct, 2, "% health");
  add(sample.cycle_count, 0, " cycles");
  if (sample.power_state) out += fmt::format("  {}", protocol::name(*sample.power_state));
  if (const uint32_t flags = sample.status_flags.value_or(0); flags != 0) {
    out += fmt::format("  failed readings {:#x}", flags);
  }
  return out + '\n';
}

/// Turns deliveries into lines.
class Formatter {
 public:
  Formatter(const config::Config& config, bool json) : config_(config), json_(json) {}

  /// Empty for a repeat or a malformed packet.
  std::optional<std::string> line(const radio::Delivery& delivery) {
    auto [entry, is_new] = sources_.try_emplace(delivery.address);
    Source& source = entry->second;
    if (is_new) source.name = name_of(config_, delivery.address, delivery.advertised_name);
    const auto record = decode_record(delivery.packet, source.has_current_sensor);
    if (!record) {
      log::warning("{}: skipped a packet: {}", source.name, record.error().message);
      return std::nullopt;
    }
    // Without an uptime, a steady reading cannot be told from a repeat.
    if (record->uptime_ms && std::ranges::equal(delivery.packet, source.last)) return std::nullopt;
    source.last.assign(delivery.packet.begin(), delivery.packet.end());
    if (record->sample.current_centi_ma) source.has_current_sensor = true;
    return json_ ? packet_as_json(source.name, delivery.address, *record)
                 : packet_as_text(source.name, record->sample);
  }

 private:
  struct Source {
    std::string name;
    std::vector<uint8_t> last;
    bool has_current_sensor = false;
  };

  const config::Config& config_;
  bool json_;
  std::map<Address, Source> sources_;
};

/// Returns 0, or the errno of a failed write.
int print(const std::string& text) {
  return std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0 ? errno : 0;
}

/// A reader that has had enough is no failure.
int exit_status(int write_error) {
  if (write_error == 0 || write_error == EPIPE) return 0;
  log::error("Cannot write the output: {}", std::strerror(write_error));
  return 1;
}

std::string why_nothing_came(const radio::RadioStatus& status) {
  if (!status.problem.empty()) return status.problem;
  for (const radio::LinkStatus& link : status.links) {
    if (!link.problem.empty()) return fmt::format("{}: {}", link.address.to_string(), link.problem);
  }
  if (status.links.empty()) return fmt::format("No device was found. {}", kNoDevice);
  return fmt::format("{} was found but has sent nothing yet. Try a longer --timeout.",
                     status.links.front().address.to_string());
}

bool output_is_pipe() {
  struct stat info {};
  return fstat(STDOUT_FILENO, &info) == 0 && S_ISFIFO(info.st_mode);
}

}  // namespace

int scan(const config::Config& config, Millis timeout, bool json) {
  std::signal(SIGPIPE, SIG_IGN);
  Listening listening(config.radio, nullptr);
  const Handle end = listening.loop().after(timeout, [&] { listening.stop(); });
  radio::RadioStatus status = listening.run();
  if (status.links.empty() && !status.problem.empty()) {
    log::error("{}", status.problem);
    return 1;
  }
  std::ranges::stable_sort(status.links, std::greater{}, &radio::LinkStatus::rssi_dbm);
  return exit_status(print((json ? devices_as_json : devices_as_table)(config, status.links)));
}

int stream(const config::Config& config, std::optional<Millis> timeout, bool json) {
  std::signal(SIGPIPE, SIG_IGN);
  Formatter formatter(config, json);
  bool received = false;
  int write_error = 0;
  Listening listening(config.radio, [&](const radio::Delivery& delivery) {
    const auto line = formatter.line(delivery);
    if (!line || write_error != 0) return;
    received = true;
    write_error = print(*line);
    if (write_error != 0) listening.stop();
  });

  Handle closed_pipe;
  if (output_is_pipe()) {
    closed_pipe = listening.loop().watch(STDOUT_FILENO, POLLERR, [&](uint32_t) {
      closed_pipe.cancel();
      listening.stop();
    });
  }
  bool timed_out = false;
  Handle deadline;
  if (timeout) {
    deadline = listening.loop().after(*timeout, [&] {
      timed_out = !received;
      if (timed_out) listening.stop();
    });
  }

  const radio::RadioStatus status = listening.run();
  if (!timed_out) return exit_status(write_error);
  log::error("No packet came in {}. {}", format_duration(*timeout), why_nothing_came(status));
  return 1;
}

}  // namespace gaugeway::cli
