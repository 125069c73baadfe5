#include "cli/arguments.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "cli/commands.hpp"
#include "cli/output.hpp"
#include "config/values.hpp"
#include "import/dates.hpp"
#include "import/header.hpp"
#include "profile/writers.hpp"

namespace gaugeway::cli {
namespace {

using namespace std::chrono_literals;
using Group = config::Flag::Group;

constexpr char kPurpose[] = "Battery monitoring: which battery do I replace, and when?";

std::string heading(Group group) {
  if (group == Group::kInflux) return "InfluxDB";
  if (group == Group::kWeb) return "Web page";
  if (group == Group::kMqtt) return "MQTT";
  if (group == Group::kWebhook) return "Webhook";
  return "Settings";
}

/// Declares the verbs and their flags, which fill in `arguments`.
class Grammar {
 public:
  Grammar(CLI::App& app, Arguments& arguments) : arguments_(arguments) {
    app.option_defaults()->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
    app.set_version_flag("--version", "gaugeway " GAUGEWAY_VERSION);
    app.footer("Start with `gaugeway demo`. `gaugeway VERB --help` lists the flags of a verb.");
    app.require_subcommand(0, 1);
    settings(app, Group::kGeneral);
    collecting_verbs(app);
    analytics_verbs(app);
    inspecting_verbs(app);
    import_verb(app);
    profile_verbs(app);
    CLI::App& analytics =
        *app.add_subcommand("analytics", "The same four queries, as ibattery-gateway spells them");
    analytics.require_subcommand(1);
    settings(analytics, Group::kGeneral | Group::kInflux);
    analytics_verbs(analytics);
  }

 private:
  void collecting_verbs(CLI::App& app) {
    CLI::App& run = verb(app, "run", "Collect from every device in range", ~0U);
    seconds(run, "--timeout", arguments_.timeout, "Warn if no device is heard in this time");
    // For the help only: main() takes it before any parsing, and with a flag it is wrong usage.
    app.add_subcommand("reload", "For `systemctl reload gaugeway`: read the settings again");

    CLI::App& demo =
        verb(app, "demo", "Run against simulated devices, in a store of its own",
             Group::kDaemon | Group::kInflux | Group::kWeb | Group::kMqtt | Group::kWebhook);
    seconds(demo, "--seconds", arguments_.seconds, "Stop after this time");

    CLI::App& scan = json(verb(app, "scan", "List the devices in range", Group::kRadio));
    seconds(scan, "--timeout", arguments_.timeout, "How long to listen (default 5)");

    CLI::App& stream =
        json(verb(app, "stream", "Print packets as they come, storing nothing", Group::kRadio));
    seconds(stream, "--timeout", arguments_.timeout, "Fail if no device is heard in this time");
  }

  void analytics_verbs(CLI::App& app) {
    query(app, "health", "How worn each battery is", 24h, "all");
    query(app, "rul", "Which battery to replace, and when", 24h, "all");
    query(app, "cycles", "The measured discharges", 24h, "all");
    query(app, "anomalies", "Alarms and sensor faults", 1min, "24h");
  }

  void inspecting_verbs(CLI::App& app) {
    device(json(verb(app, "status", "Devices, links, backlog and sinks", 0)));
    json(verb(app, "doctor", "What is wrong with this machine, and how to mend it", ~0U));
    json(verb(app, "decode", "Hex packets on standard input to JSON lines", 0));

    CLI::App& out = device(verb(app, "export", "Print the stored samples", 0));
    option(out, "--format", "FORMAT", "csv (the default), jsonl or line-protocol",
           [this](const std::string& text) {
             arguments_.format = text;
             return text == "csv" || text == "jsonl" || text == "line-protocol";
           });
    out.add_flag_callback(
        "--json", [this] { arguments_.format = "jsonl"; }, "--format jsonl");
    window(out, 24h, "all");
    time(out, "--since", arguments_.since_wall_ms, "From this date or RFC 3339 time");
    time(out, "--until", arguments_.until_wall_ms, "Before this date or RFC 3339 time");
    out.add_flag_callback(
        "--summaries", [this] { arguments_.summaries = true; },
        "The hourly summaries, which outlive the samples");
  }

  void import_verb(CLI::App& app) {
    using import::DateOrder;
    using enum import::Role;
    CLI::App& command =
        json(verb(app, "import", "Add a recorded log or a table of cycles", Group::kBattery));
    import::Options& options = arguments_.import;
    option(command, "FILE", "",
           "CSV, TSV, a cycler's text export, an export or a serial log; may be gzipped",
           [&options](const std::string& text) { return !(options.file = text).empty(); });
    option(command, "--device", "NAME", "The battery's name, new or stored, in up to 64 bytes",
           [&options](const std::string& text) {
             options.device = text;
             return static_cast<bool>(config::read_tag(text, 64));
           });
    for (const char* name : {"FILE", "--device"}) command.get_option(name)->required();
    time(command, "--start", options.start_wall_ms,
         "When a log without dates begins, as a date or RFC 3339 time (default: it ends now)");
    command.add_flag("--dry-run", options.dry_run, "Report what would be added, and add nothing");

    command.option_defaults()->group("When the file does not say");
    choice<bool>(command, "--current-sign", "What a positive current is",
                 options.positive_is_charge, {{"charge", true}, {"discharge", false}});
    for (const import::Role role :
         {kTime, kDate, kVoltage, kCurrent, kTemperature, kState, kCycle, kCapacity}) {
      option(command, fmt::format("--{}-column", name(role)), "NAME",
             "A heading, or a number from 1", [&options, role](const std::string& text) {
               return !(options.columns[role] = text).empty();
             });
    }
    const std::pair<import::Role, const char*> units[] = {{kTime, "ms, s, min, h or d"},
                                                          {kVoltage, "V, mV or uV"},
                                                          {kCurrent, "A, mA, uA or nA"},
                                                          {kTemperature, "C, F or K"},
                                                          {kCapacity, "Ah, mAh or uAh"}};
    for (const auto& unit : units) {
      option(command, fmt::format("--{}-unit", name(unit.first)), "UNIT", unit.second,
             [&options, role = unit.first](const std::string& text) {
               return import::find_unit(role, options.units[role] = text).has_value();
             });
    }
    choice<char>(command, "--separator", "What stands between cells", options.separator,
                 {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'}, {"bar", '|'}, {"space", ' '}});
    choice<char>(command, "--decimal", "The decimal mark", options.decimal_mark,
                 {{"point", '.'}, {"comma", ','}});
    choice<DateOrder>(command, "--date-order", "The order of day, month and year",
                      options.date_order,
                      {{"dmy", DateOrder::kDayFirst},
                       {"mdy", DateOrder::kMonthFirst},
                       {"ymd", DateOrder::kYearFirst}});
    option(command, "--utc-offset", "OFFSET",
           "Of dates that name no zone, such as +02:00 (default UTC)",
           [&options](const std::string& text) {
             return (options.utc_offset_ms = import::read_utc_offset(text)).has_value();
           });
    option(command, "--encoding", "NAME", "A code page that iconv knows, such as GBK",
           [&options](const std::string& text) { return !options.encoding.emplace(text).empty(); });
    option(command, "--source-device", "NAME", "Which of several devices in the file to take",
           [&options](const std::string& text) {
             return !options.source_device.emplace(text).empty();
           });
    command.add_flag("--skip-bad-rows", options.skip_bad_rows,
                     "Leave out rows that cannot be read");
  }

  void profile_verbs(CLI::App& app) {
    CLI::App& profiles = *app.add_subcommand("profile", "Make a fuel gauge's profile of a cell");
    profiles.require_subcommand(1);
    CLI::App& command = json(verb(profiles, "fit", "Fit a profile to lab runs", 0));
    FitArguments& fit = arguments_.fit;
    const CLI::callback_t keep_runs = [&fit](const std::vector<std::string>& paths) {
      fit.runs = paths;
      return true;
    };
    command
        .add_option("RUN", keep_runs, "CSV of time_s,voltage_v,current_a,temperature_c,soc_true")
        ->expected(1, -1)
        ->allow_extra_args()
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
        ->required();
    option(command, "--ocv", "FILE", "CSV of soc and any of discharge_v, ocv_v and charge_v",
           [&fit](const std::string& text) { return !(fit.ocv = text).empty(); });
    option(command, "--capacity-mah", "N", "The capacity that soc_true refers to, 1 to 2000000",
           [&fit](const std::string& text) {
             char* end = nullptr;
             const double mah = std::strtod(text.c_str(), &end);
             if (*end != '\0' || !(mah >= 1 && mah <= 2e6)) return false;
             fit.capacity_mah = static_cast<uint32_t>(std::lround(mah));
             return true;
           });
    option(command, "--output", "FILE", "Where to write the profile",
           [&fit](const std::string& text) { return !(fit.output = text).empty(); });
    for (const char* name : {"--ocv", "--capacity-mah", "--output"}) {
      command.get_option(name)->required();
    }
    option(command, "--c-output", "FILE", "Where to write its C table (default: beside it, as .c)",
           [&fit](const std::string& text) { return !fit.c_output.emplace(text).empty(); });
    option(command, "--chemistry", "NAME",
           "lipo, nmc, nca, lco, lfp, lead-acid or cr2032 (default: inferred from the curve)",
           [&fit](const std::string& text) {
             fit.chemistry = profile::parse_chemistry(text);
             return fit.chemistry.has_value();
           });
    option(command, "--name", "NAME",
           "Up to 40 of a-z, 0-9 and _, for gw_profile_NAME (default: from --output)",
           [&fit](const std::string& text) {
             return !fit.name.emplace(text).empty() && profile::identifier(text) == text;
           });
    option(command, "--note", "TEXT", "A comment for both files, such as who measured the cell",
           [&fit](const std::string& text) {
             fit.note = text;
             return true;
           });
  }

  void query(CLI::App& app, const std::string& name, const std::string& help, Millis bare_unit,
             const std::string& usual_window) {
    CLI::App& command = device(json(verb(app, name, help, Group::kBattery | Group::kInflux)));
    window(command, bare_unit, usual_window);
    command.preparse_callback(
        [this, usual_window](size_t) { arguments_.window = parse_duration(usual_window, 1ms); });
  }

  CLI::App& verb(CLI::App& app, const std::string& name, const std::string& help, unsigned groups) {
    CLI::App& command = *app.add_subcommand(name, help);
    command.final_callback([this, name] { arguments_.verb = name; });
    settings(command, groups | Group::kGeneral);
    return command;
  }

  void settings(CLI::App& command, unsigned groups) {
    for (const config::Flag& flag : config::flags()) {
      if ((flag.group & groups) == 0) continue;
      const auto keep = [this, &flag](const std::vector<std::string>& values) {
        std::vector<std::string>& held = arguments_.settings[flag.name];
        if (!flag.repeatable) held.clear();
        held.insert(held.end(), values.begin(), values.end());
        return true;
      };
      const std::string name = "--" + flag.name;
      CLI::Option* added = flag.value_name.empty()
                               ? command.add_flag_callback(
                                     name, [keep] { keep({"true"}); }, flag.help)
                               : command.add_option(name, CLI::callback_t(keep), flag.help);
      added->type_name(flag.value_name)->group(heading(flag.group));
      if (flag.repeatable) added->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    }
  }

  /// `read` returns false for a wrong value, and `help` then says what is wanted.
  static void option(CLI::App& command, const std::string& name, const std::string& value_name,
                     const std::string& help, const std::function<bool(const std::string&)>& read) {
    const CLI::callback_t take = [=](const std::vector<std::string>& values) {
      if (read(values.back())) return true;
      throw CLI::ValidationError(fmt::format("{} cannot be \"{}\". It takes {}: {}", name,
                                             values.back(), value_name, help));
    };
    command.add_option(name, take, help)->type_name(value_name);
  }

  /// A choice of characters also takes the character itself.
  template <typename T>
  static void choice(CLI::App& command, const std::string& name, const std::string& help,
                     std::optional<T>& value,
                     const std::vector<std::pair<std::string, T>>& choices) {
    std::string words;
    for (const auto& [word, meaning] : choices) words += (words.empty() ? "" : "|") + word;
    option(command, name, words, help, [&value, choices](const std::string& text) {
      for (const auto& [word, meaning] : choices) {
        if (text == word) value = meaning;
        if constexpr (std::is_same_v<T, char>) {
          if (text == std::string(1, meaning)) value = meaning;
        }
      }
      return value.has_value();
    });
  }

  static void seconds(CLI::App& command, const std::string& name, std::optional<Millis>& value,
                      const std::string& help) {
    option(command, name, "SECONDS", help, [&value](const std::string& text) {
      value = parse_duration(text, 1s);
      return value.has_value();
    });
  }

  static void time(CLI::App& command, const std::string& name, std::optional<int64_t>& value,
                   const std::string& help) {
    option(command, name, "TIME", help, [&value](const std::string& text) {
      value = parse_time(text);
      return value.has_value();
    });
  }

  void window(CLI::App& command, Millis bare_unit, const std::string& usual) {
    const std::string help =
        fmt::format("How far back: {}, or such as 12h, 30d or all (default {})",
                    bare_unit == 1min ? "minutes" : "days", usual);
    option(command, "--window", "SPAN", help, [this, bare_unit](const std::string& text) {
      arguments_.window = parse_duration(text, bare_unit);
      return arguments_.window || text == "all";
    });
  }

  CLI::App& device(CLI::App& command) {
    option(command, "--device", "NAME", "A name or an address (default: every device)",
           [this](const std::string& text) { return !arguments_.device.emplace(text).empty(); });
    return command;
  }

  CLI::App& json(CLI::App& command) {
    command.add_flag_callback(
        "--json", [this] { arguments_.json = true; }, "Print JSON");
    return command;
  }

  Arguments& arguments_;
};

/// Only the first, and without its value: what follows a misspelt flag may be a secret.
std::string first_unexpected(const CLI::App& app) {
  const std::vector<std::string> words = app.remaining(true);
  if (words.empty()) return "unexpected argument";
  const bool is_flag = words[0].starts_with('-');
  if (!is_flag && !app.get_subcommands().empty()) return "a word belongs to no flag";
  return fmt::format("unknown {} {}", is_flag ? "flag" : "verb",
                     words[0].substr(0, words[0].find('=')));
}

void describe(const CLI::App& app, const std::string& words, std::vector<Command>& all) {
  Command command{words, app.get_description(), {}};
  for (const CLI::Option* option : app.get_options()) {
    const bool takes_value = option->get_expected_max() > 0;
    command.parameters.push_back(
        {option->get_name(), takes_value ? option->get_type_name() : "", option->get_group(),
         option->get_description(), option->get_required(),
         option->get_multi_option_policy() == CLI::MultiOptionPolicy::TakeAll});
  }
  all.push_back(std::move(command));
  for (const CLI::App* verb : app.get_subcommands({})) {
    describe(*verb, words + " " + verb->get_name(), all);
  }
}

}  // namespace

std::vector<Command> commands() {
  Arguments unused;
  CLI::App app(kPurpose, "gaugeway");
  const Grammar grammar(app, unused);
  std::vector<Command> all;
  describe(app, "gaugeway", all);
  return all;
}

bool Arguments::has_flag_starting(std::string_view prefix) const {
  const auto next = settings.lower_bound(std::string(prefix));
  return next != settings.end() && next->first.starts_with(prefix);
}

std::variant<Arguments, int> parse_arguments(int argc, const char* const* argv) {
  Arguments arguments;
  CLI::App app(kPurpose, "gaugeway");
  const Grammar grammar(app, arguments);
  const auto wrong = [&app](const std::string& problem) {
    std::string words;
    for (auto verbs = app.get_subcommands(); !verbs.empty(); verbs = verbs[0]->get_subcommands()) {
      words += verbs[0]->get_name() + " ";
    }
    note(fmt::format("{}. See `gaugeway {}--help`", problem, words));
    return kWrongUsage;
  };
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& help) {
    return app.exit(help);
  } catch (const CLI::ExtrasError&) {
    return wrong(first_unexpected(app));
  } catch (const CLI::ParseError& error) {
    return wrong(error.what());
  }
  if (arguments.verb.empty()) {
    std::fputs(app.help().c_str(), stderr);
    return kWrongUsage;
  }
  if (const Status status = config::check_flags(arguments.settings); !status) {
    return wrong(status.error().message);
  }
  if (arguments.summaries && arguments.format == "line-protocol") {
    return wrong("--summaries needs --format csv or jsonl");
  }
  return arguments;
}

}  // namespace gaugeway::cli
