/* Generic: one 2 V cell of an AGM lead-acid battery. */

#include "gaugeway/profiles.h"

static const gw_curve_point curve[] = {
    {2145, 10000}, {2098, 7500}, {2050, 5000}, {2000, 2500}, {1945, 0}};

const gw_profile gw_profile_lead_agm = {
    .version = GW_PROFILE_VERSION,
    .chemistry = GW_CHEMISTRY_LEAD_ACID,
    .curve_points = sizeof curve / sizeof curve[0],
    .curve = curve,
    .curve_uv_per_c = 200,
    .full_mv = 2250,
    .empty_mv = 1750,
    .critical_mv = 1930,
    .critical_clear_mv = 2010,
};
