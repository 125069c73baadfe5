#pragma once

#include <cstdint>
#include <string_view>

#include "base/text.hpp"

namespace gaugeway::sim {

enum class Fault : uint8_t {
  // These last until cleared. The first seven follow the bits of `protocol::Failed`.
  kFailedVoltage,
  kFailedTemperature,
  kFailedSoc,
  kFailedState,
  kFailedUptime,
  kFailedCurrent,
  kFailedCharge,
  kSilent,
  kStall,
  kRefuse,
  kIgnore,
  kVanish,
  kMtu23Cut,
  kMtu23None,
  kNoUuid,
  kNoName,
  kNoCurrentSensor,
  kZeroReadings,
  kAbsurdCycles,
  kHistoryMute,
  kHistoryMalformed,
  kHistoryLossy,
  kHistoryEndless,
  kHistoryClaimsMore,
  kHistoryInvents,
  kRefusePairing,
  // These happen once.
  kDrop,
  kMoveHandles,
  kReboot,
  kLoseKeys,
  kChargeJump,
  kMalformed,
  kRaw,
};

constexpr bool lasts(Fault fault) {
  return fault < Fault::kDrop;
}

std::string_view name(Fault fault);

struct Injection {
  Fault fault = Fault::kDrop;
  uint64_t samples = 0;   ///< How long a lasting fault lasts; 0 is until cleared.
  double jump_pct = -15;  ///< For kChargeJump.
  Bytes packet;           ///< For kMalformed and kRaw.
};

/// `argument` may be empty.
[[nodiscard]] Problem parse_fault(std::string_view fault, std::string_view argument,
                                  Injection& injection);

}  // namespace gaugeway::sim
