#include "profile/writers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <gaugeway/protocol/dynamics.hpp>
#include <gaugeway/protocol/profile_text.hpp>

#include "base/text.hpp"

namespace gaugeway::profile {
namespace {

using profile_text::kBranches;

/// Lines that are safe inside either file's comments.
std::string comments(const Fitted& fitted, const Label& label, std::string_view lead) {
  std::string text = fmt::format("{}Fitted to {} run{}, with a voltage error of {:.1f} mV RMS.\n",
                                 lead, fitted.run_errors.size(),
                                 fitted.run_errors.size() == 1 ? "" : "s", fitted.error.rms_mv);
  std::string note = printable(label.note, 400);
  std::replace_if(
      note.begin(), note.end(), [](char c) { return c == '*' || c == '\\' || c == '?'; }, ' ');
  if (!note.empty()) text += fmt::format("{}{}\n", lead, note);
  return text;
}

/// The members that both forms name alike.
std::string settings(const gw_profile& header, std::string_view format) {
  const std::pair<const char*, int64_t> members[] = {
      {"curve_uv_per_c", header.curve_uv_per_c},
      {"full_mv", header.full_mv},
      {"empty_mv", header.empty_mv},
      {"critical_mv", header.critical_mv},
      {"critical_clear_mv", header.critical_clear_mv},
      {"capacity_mah", header.capacity_mah}};
  std::string text;
  for (const auto& [name, value] : members) text += fmt::format(fmt::runtime(format), name, value);
  return text;
}

}  // namespace

std::string identifier(std::string_view text) {
  std::string name = lower_case(text.substr(0, 40));
  std::replace_if(
      name.begin(), name.end(), [](unsigned char c) { return c > 127 || std::isalnum(c) == 0; },
      '_');
  return name;
}

std::string to_text(const Fitted& fitted, const Label& label) {
  std::string text = fmt::format(
      "{} {}\n{}name {}\nchemistry {}\n{}\n# curve MILLIVOLTS PERCENT\n", profile_text::kMagic,
      fitted.header.version, comments(fitted, label, "# "), label.name,
      profile_text::kChemistries[fitted.header.chemistry], settings(fitted.header, "{} {}\n"));
  for (const gw_curve_point& point : fitted.curve) {
    text += fmt::format("curve {} {}\n", point.mv, point.soc_centi_pct / 100.0);
  }
  text += fmt::format(
      "\nhysteresis_mv {}\n# At {} C\ndoubt_pct {}\n\n"
      "# drop BRANCH CELSIUS, then millivolts for 1 C at {}% of charge\n",
      fitted.circuit.hysteresis_mv, fmt::join(circuit::kTemperaturesC, ", "),
      fmt::join(fitted.circuit.doubt_pct, " "), fmt::join(circuit::kChargesPct, ", "));
  for (size_t k = 0; k < GW_CIRCUIT_BRANCHES; ++k) {
    for (size_t t = 0; t < GW_CIRCUIT_TEMPERATURES; ++t) {
      text += fmt::format("drop {:8} {:3}", kBranches[k], circuit::kTemperaturesC[t]);
      for (const uint16_t drop : fitted.circuit.drop_deci_mv[k][t]) {
        text += fmt::format(" {:6.1f}", drop / 10.0);
      }
      text += '\n';
    }
  }
  return text + "end\n";
}

std::string to_c(const Fitted& fitted, const Label& label) {
  std::string text = fmt::format(
      "{} To change it, fit again.\n{} */\n\n/* clang-format off */\n"
      "#include <gaugeway/protocol/circuit.h>\n\n"
      "#if GW_PROFILE_VERSION < {}\n#error \"This profile needs a newer gauge.\"\n#endif\n\n"
      "static const gw_curve_point curve[] = {{",
      kCBanner, comments(fitted, label, " * "), fitted.header.version);
  for (size_t i = 0; i < fitted.curve.size(); ++i) {
    text += fmt::format("{}{{{}, {}}},", i % 6 == 0 ? "\n  " : " ", fitted.curve[i].mv,
                        fitted.curve[i].soc_centi_pct);
  }
  text += "\n};\n\nstatic const gw_circuit circuit = {\n  .drop_deci_mv = {\n";
  for (size_t k = 0; k < GW_CIRCUIT_BRANCHES; ++k) {
    text += fmt::format("    {{ /* {} */\n", kBranches[k]);
    for (const auto& row : fitted.circuit.drop_deci_mv[k]) {
      text += fmt::format("      {{{:5}}},\n", fmt::join(row, ", "));
    }
    text += "    },\n";
  }
  std::string chemistry = identifier(profile_text::kChemistries[fitted.header.chemistry]);
  for (char& c : chemistry) c = static_cast<char>(std::toupper(c));
  return text + fmt::format(
                    "  }},\n  .hysteresis_mv = {},\n  .doubt_pct = {{{}}},\n}};\n\n"
                    "const gw_profile gw_profile_{} = {{\n  .version = {},\n"
                    "  .chemistry = GW_CHEMISTRY_{},\n  .curve_points = {},\n  .curve = curve,\n"
                    "{}  .circuit = &circuit,\n}};\n",
                    fitted.circuit.hysteresis_mv, fmt::join(fitted.circuit.doubt_pct, ", "),
                    label.name, fitted.header.version, chemistry, fitted.curve.size(),
                    settings(fitted.header, "  .{} = {},\n"));
}

}  // namespace gaugeway::profile
