/* Generic: a CR2032 lithium coin cell. */

#include "gaugeway/profiles.h"

static const gw_curve_point curve[] = {{3000, 10000}, {2900, 9000}, {2800, 7000},
                                       {2700, 5000},  {2600, 3000}, {2500, 2000},
                                       {2400, 1000},  {2200, 500},  {2000, 0}};

const gw_profile gw_profile_cr2032 = {
    .version = GW_PROFILE_VERSION,
    .chemistry = GW_CHEMISTRY_CR2032,
    .curve_points = sizeof curve / sizeof curve[0],
    .curve = curve,
    .curve_uv_per_c = 1500,
    .full_mv = 2950,
    .empty_mv = 2000,
    .critical_mv = 2100,
    .critical_clear_mv = 2200,
};
