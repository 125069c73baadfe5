#include "gaugeway/analytics/battery.hpp"

#include <array>

namespace gaugeway::analytics {
namespace {

constexpr std::array<std::string_view, 7> kChemistryNames = {"lipo", "nmc",       "nca",   "lco",
                                                             "lfp",  "lead-acid", "cr2032"};

}  // namespace

std::string_view name(Chemistry chemistry) {
  return kChemistryNames.at(static_cast<size_t>(chemistry));
}

std::optional<Chemistry> parse_chemistry(std::string_view text) {
  for (size_t i = 0; i < kChemistryNames.size(); ++i) {
    if (kChemistryNames[i] == text) return static_cast<Chemistry>(i);
  }
  return std::nullopt;
}

}  // namespace gaugeway::analytics
