// What outlives a reboot.

#include "core.hpp"

using namespace gaugeway::core;

namespace {

/// Far beyond any real total, and far from overflow.
bool is_modest(int64_t uah) {
  constexpr int64_t kLimit = int64_t{1} << 56U;
  return uah > -kLimit && uah < kLimit;
}

bool is_consistent(const gw_saved& saved) {
  const uint32_t percent_uah = saved.rated_mah * 10;
  return saved.capacity_uah >= percent_uah * kLeastCapacityPct &&
         saved.capacity_uah <= percent_uah * kMostCapacityPct &&
         saved.remaining_uah <= saved.capacity_uah && saved.cycle_remainder_uah < percent_uah &&
         saved.reference_centi_pct <= kFull && saved.marks <= kAllMarks &&
         is_modest(saved.since_full_uah) && is_modest(saved.since_reference_uah);
}

}  // namespace

void gw_gauge_export(const gw_gauge* gauge, gw_saved* saved) {
  *saved = gauge->saved;
}

gw_import_result gw_gauge_import(gw_gauge* gauge, const gw_saved* saved) {
  if (gauge->config == nullptr || (gauge->notes & kUpdated) != 0) return GW_IMPORT_WRONG_TIME;
  if (saved->rated_mah != gauge->saved.rated_mah ||
      saved->series_cells != gauge->saved.series_cells ||
      saved->chemistry != gauge->saved.chemistry) {
    return GW_IMPORT_OTHER_BATTERY;
  }
  if (!is_consistent(*saved)) return GW_IMPORT_INVALID;
  gauge->saved = *saved;
  gauge->notes |= kDoubted;
  gauge->start = (saved->marks & kCounted) != 0 ? GW_START_RESTORED : GW_START_BLANK;
  return GW_IMPORT_OK;
}
