#pragma once

// The words of a profile's text form, which the gateway writes and the simulator reads.

#include <gaugeway/protocol/circuit.h>

namespace gaugeway::profile_text {

/// The first word of the file. GW_PROFILE_VERSION follows it.
inline constexpr const char* kMagic = "gaugeway-profile";

/// In the order of gw_chemistry.
inline constexpr const char* kChemistries[] = {"lipo", "nmc",       "nca",   "lco",
                                               "lfp",  "lead-acid", "cr2032"};

/// In the order of circuit::Branch.
inline constexpr const char* kBranches[GW_CIRCUIT_BRANCHES] = {"ohmic", "transfer", "fast",
                                                               "medium", "slow"};

}  // namespace gaugeway::profile_text
