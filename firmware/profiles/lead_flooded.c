/* Generic: one 2 V cell of a flooded lead-acid battery. */

#include "gaugeway/profiles.h"

static const gw_curve_point curve[] = {
    {2120, 10000}, {2078, 7500}, {2035, 5000}, {1990, 2500}, {1935, 0}};

const gw_profile gw_profile_lead_flooded = {
    .version = GW_PROFILE_VERSION,
    .chemistry = GW_CHEMISTRY_LEAD_ACID,
    .curve_points = sizeof curve / sizeof curve[0],
    .curve = curve,
    .curve_uv_per_c = 200,
    .full_mv = 2250,
    .empty_mv = 1750,
    .critical_mv = 1920,
    .critical_clear_mv = 2000,
};
