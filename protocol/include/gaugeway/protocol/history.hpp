#pragma once

// The history characteristic. A gateway writes a request, and the device notifies one reply of at
// most as many frames as it asked for: that is the flow control. The frames' payloads, joined, are
// a head and then whole entries. Reading changes nothing on the device.

#include "gaugeway/protocol/packet.hpp"

namespace gaugeway::protocol {

inline constexpr size_t kRequestSize = 11;
/// Enough for the head and one entry at the smallest MTU.
inline constexpr uint8_t kLeastFrames = 8;
/// bluetoothd has been seen to lose notifications in bursts of over 200.
inline constexpr uint8_t kMostFrames = 128;

/// A frame is the request's token, its own index from 0, and a payload. The last adds kLastFrame to
/// its index, and its payload may be empty.
inline constexpr size_t kFrameHeaderSize = 2;
inline constexpr uint8_t kLastFrame = 0x80;

inline constexpr size_t kHeadSize = 25;
inline constexpr size_t kMaxEntrySize = 64;

/// It replaces any reply that is under way on its connection.
struct HistoryRequest {
  uint8_t token = 0;
  uint8_t most_frames = kMostFrames;
  uint32_t log_id = 0;  ///< If it is not the device's, the reply begins with the oldest sample.
  uint32_t from = 0;    ///< The reply begins with the first sample that has this number or more.

  bool operator==(const HistoryRequest&) const = default;
};

/// The ATT errors with which a device refuses a request.
enum class AttError : uint8_t {
  kNone = 0,
  kRequestNotSupported = 0x06,
  kInvalidLength = 0x0D,
  kNotSubscribed = 0xFD,
  kOutOfRange = 0xFF,
};

/// The device as the request arrived.
struct HistoryHead {
  uint8_t format = 1;
  /// Names one run of numbers, and is never 0. It changes when the ring is lost, as one in RAM is
  /// at each boot. Within a log, a number that has been sent is never given to another sample.
  uint32_t log_id = 0;
  uint32_t boot_id = 0;
  uint64_t uptime_ms = 0;
  uint32_t oldest = 0;  ///< The samples before this number have been overwritten.
  uint32_t next = 0;    ///< The number that the next sample will get.

  bool operator==(const HistoryHead&) const = default;
};

/// Numbers rise, and skip only samples that are lost.
struct HistorySample {
  uint32_t number = UINT32_MAX;
  uint32_t boot_id = 0;
  uint64_t uptime_ms = 0;  ///< It does not wrap. The packet has its low 32 bits.
  Packet packet;

  bool operator==(const HistorySample&) const = default;
};

void encode(const HistoryRequest& request, uint8_t (&out)[kRequestSize]);
void encode(const HistoryHead& head, uint8_t (&out)[kHeadSize]);
[[nodiscard]] AttError decode(const uint8_t* data, size_t size, HistoryRequest& request);
/// Reads the first kHeadSize bytes. False if they are too few, or of another format.
[[nodiscard]] bool decode(const uint8_t* data, size_t size, HistoryHead& head);

/// An entry holds a sample, without loss, as its difference from the one before. A run of entries
/// is written, and read, by a fresh coder. No entry begins with 0xFF, as erased flash does.
class EntryCoder {
 public:
  /// Returns the entry's size.
  size_t encode(const HistorySample& sample, uint8_t (&out)[kMaxEntrySize]);

  /// Returns the entry's size, and leaves its sample in `last`. Returns 0, and changes nothing, if
  /// the entry is cut short or malformed. The values are not checked.
  [[nodiscard]] size_t decode(const uint8_t* data, size_t size);

  const HistorySample& last() const { return last_; }

 private:
  HistorySample last_;
  uint32_t interval_ms_ = 0;
};

}  // namespace gaugeway::protocol
