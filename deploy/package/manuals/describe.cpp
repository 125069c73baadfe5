// Prints the verbs, flags and settings of `gaugeway` for generate.py, with tabs between the fields.

#include <fmt/core.h>

#include "cli/commands.hpp"
#include "config/settings.hpp"

int main() {
  using gaugeway::config::Setting;
  for (const auto& command : gaugeway::cli::commands()) {
    fmt::print("command\t{}\t{}\n", command.words, command.help);
    for (const auto& parameter : command.parameters) {
      fmt::print("parameter\t{}\t{}\t{}\t{}\t{}\t{}\n", parameter.name, parameter.value_name,
                 parameter.heading, parameter.help, parameter.required, parameter.repeatable);
    }
  }
  for (const Setting& setting : gaugeway::config::settings()) {
    if (setting.is(Setting::kNoKey)) continue;
    fmt::print("setting\t{}\t{}\t{}\t{}\t{}\t{}\t{}\n", setting.key(), setting.name,
               setting.variable(), setting.value_name, setting.help, !setting.is(Setting::kNoFlag),
               setting.is(Setting::kList));
  }
}
