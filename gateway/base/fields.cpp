#include "base/fields.hpp"

#include <charconv>

namespace gaugeway {
namespace {

using analytics::Sample;

template <auto Member>
std::optional<int64_t> read(const Sample& sample) {
  const auto& value = sample.*Member;
  if (!value) return std::nullopt;
  return static_cast<int64_t>(*value);
}

}  // namespace

const std::array<SampleField, 10> kSampleFields = {{
    {"voltage_v", 3, read<&Sample::voltage_mv>},
    {"voltage_mv", 0, read<&Sample::voltage_mv>},
    {"temperature_c", 2, read<&Sample::temperature_centi_c>},
    {"soc_pct", 2, read<&Sample::soc_centi_pct>},
    {"current_ma", 2, read<&Sample::current_centi_ma>},
    {"coulomb_mah", 2, read<&Sample::charge_centi_mah>},
    {"soh_pct", 2, read<&Sample::soh_centi_pct>},
    {"power_state", 0, read<&Sample::power_state>},
    {"status_flags", 0, read<&Sample::status_flags>},
    {"cycle_count", 0, read<&Sample::cycle_count>},
}};

const SampleField& sample_field(std::string_view name) {
  size_t index = 0;
  while (kSampleFields.at(index).name != name) ++index;
  return kSampleFields[index];
}

void append_decimal(std::string& out, int64_t value, int decimals) {
  if (value < 0) out += '-';
  const uint64_t size = value < 0 ? 0 - static_cast<uint64_t>(value) : value;
  uint64_t scale = 1;
  for (int i = 0; i < decimals; ++i) scale *= 10;
  char whole[20];
  out.append(whole, std::to_chars(whole, whole + sizeof whole, size / scale).ptr);
  if (decimals == 0) return;
  out += '.';
  uint64_t rest = size % scale;
  do {
    rest *= 10;
    out += static_cast<char>('0' + rest / scale);
    rest %= scale;
  } while (rest != 0);
}

}  // namespace gaugeway
