#pragma once

namespace gaugeway::protocol {

inline constexpr char kServiceUuid[] = "12340001-5678-9abc-def0-123456789abc";
inline constexpr char kTelemetryUuid[] = "12340002-5678-9abc-def0-123456789abc";

/// Identifies a device only when its advertisement lacks the service UUID.
inline constexpr char kNamePrefix[] = "iBattery";

}  // namespace gaugeway::protocol
