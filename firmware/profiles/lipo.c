/* Generic: a lithium polymer cell charged to 4.2 V. */

#include "gaugeway/profiles.h"

static const gw_curve_point curve[] = {{4200, 10000}, {4060, 9000}, {3980, 8000}, {3920, 7000},
                                       {3870, 6000},  {3820, 5000}, {3780, 4000}, {3700, 3000},
                                       {3620, 2000},  {3500, 1000}, {3300, 0}};

const gw_profile gw_profile_lipo = {
    .version = GW_PROFILE_VERSION,
    .chemistry = GW_CHEMISTRY_LIPO,
    .curve_points = sizeof curve / sizeof curve[0],
    .curve = curve,
    .curve_uv_per_c = 500,
    .full_mv = 4180,
    .empty_mv = 3000,
    .critical_mv = 3300,
    .critical_clear_mv = 3450,
};
