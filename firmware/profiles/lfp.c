/* Generic: a lithium iron phosphate cell. */

#include "gaugeway/profiles.h"

static const gw_curve_point curve[] = {{3450, 10000}, {3360, 9800}, {3335, 9000}, {3330, 8000},
                                       {3315, 7000},  {3295, 6000}, {3290, 5000}, {3285, 4000},
                                       {3265, 3000},  {3240, 2000}, {3200, 1000}, {3050, 500},
                                       {2800, 100},   {2500, 0}};

const gw_profile gw_profile_lfp = {
    .version = GW_PROFILE_VERSION,
    .chemistry = GW_CHEMISTRY_LFP,
    .curve_points = sizeof curve / sizeof curve[0],
    .curve = curve,
    .curve_uv_per_c = 100,
    .full_mv = 3500,
    .empty_mv = 2500,
    .critical_mv = 2900,
    .critical_clear_mv = 3100,
};
