#pragma once

/* Generic profiles: typical curves of a chemistry, fitted to no cell. They have no capacity and no
 * circuit. Each is an object file of its own, so only those that are named get linked. */

#include "gaugeway/protocol/profile.h"

#ifdef __cplusplus
extern "C" {
#endif

extern const gw_profile gw_profile_cr2032;
extern const gw_profile gw_profile_lipo;
extern const gw_profile gw_profile_lfp;
/* Of one 2 V cell: a 12 V battery has six in series. */
extern const gw_profile gw_profile_lead_flooded;
extern const gw_profile gw_profile_lead_agm;
extern const gw_profile gw_profile_lead_gel;

/* Fitted to one cell each, with its capacity and a circuit for the model mode. */
extern const gw_profile gw_profile_panasonic_18650pf;
extern const gw_profile gw_profile_a123_lfp;

#ifdef __cplusplus
}
#endif
