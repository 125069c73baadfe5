#pragma once

namespace gaugeway::protocol {

inline constexpr char kServiceUuid[] = "12340001-5678-9abc-def0-123456789abc";
inline constexpr char kTelemetryUuid[] = "12340002-5678-9abc-def0-123456789abc";
/// Optional, and all in the same service. Information and totals are read; history is written to,
/// with a response, and notifies.
inline constexpr char kInfoUuid[] = "12340003-5678-9abc-def0-123456789abc";
inline constexpr char kHistoryUuid[] = "12340004-5678-9abc-def0-123456789abc";
inline constexpr char kTotalsUuid[] = "12340005-5678-9abc-def0-123456789abc";

/// The standard Battery Service, and its level: one byte, in percent.
inline constexpr char kBatteryServiceUuid[] = "0000180f-0000-1000-8000-00805f9b34fb";
inline constexpr char kBatteryLevelUuid[] = "00002a19-0000-1000-8000-00805f9b34fb";

/// Identifies a device only when its advertisement lacks the service UUID.
inline constexpr char kNamePrefix[] = "iBattery";

}  // namespace gaugeway::protocol
