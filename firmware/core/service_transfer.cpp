// One connection's reply on the history characteristic.

#include "arithmetic.hpp"
#include "gaugeway/service.h"
#include "history.hpp"

using namespace gaugeway::history;
using gaugeway::core::smaller;
namespace protocol = gaugeway::protocol;
using protocol::AttError;

static_assert(GW_ATT_REQUEST_NOT_SUPPORTED == static_cast<int>(AttError::kRequestNotSupported) &&
              GW_ATT_INVALID_LENGTH == static_cast<int>(AttError::kInvalidLength) &&
              GW_ATT_NOT_SUBSCRIBED == static_cast<int>(AttError::kNotSubscribed) &&
              GW_ATT_OUT_OF_RANGE == static_cast<int>(AttError::kOutOfRange));
static_assert(GW_MAX_FRAME_SIZE == protocol::kMaxAttributeSize);

namespace {

constexpr size_t kAttHeaderSize = 3;
constexpr size_t kLeastPayload = GW_MIN_MTU - kAttHeaderSize - protocol::kFrameHeaderSize;
/// A clock this little behind the last sample was read just before it, and has not wrapped.
constexpr uint32_t kStaleClockMs = 60'000;

struct Reply {
  Cursor cursor;
  protocol::EntryCoder coder;
  uint8_t piece[protocol::kMaxEntrySize] = {};  ///< The head or an entry, partly sent.
  uint32_t wanted = 0;
  uint32_t end = 0;  ///< The head's `next`: later samples would be younger than its clock.
  uint8_t piece_size = 0;
  uint8_t piece_sent = 0;
  uint8_t token = 0;
  uint8_t index = 0;
  uint8_t most_frames = 0;
};

uint64_t extend(const gw_history& history, uint32_t now_ms) {
  const uint32_t since_ms = now_ms - static_cast<uint32_t>(history.uptime_ms);
  const bool stale = since_ms > UINT32_MAX - kStaleClockMs && history.uptime_ms != 0;
  return history.uptime_ms + (stale ? 0 : since_ms);
}

/// Takes up the next entry, if it is sure to end within the reply whatever the MTU becomes.
bool take_entry(const gw_history& history, Reply& reply, size_t room) {
  if (reply.wanted >= reply.end || !read_from(history, reply.wanted, reply.cursor)) return false;
  const protocol::HistorySample& sample = reply.cursor.coder.last();
  if (sample.number >= reply.end) return false;
  reply.wanted = sample.number + 1;
  reply.piece_size = static_cast<uint8_t>(reply.coder.encode(sample, reply.piece));
  reply.piece_sent = 0;
  return reply.piece_size <= room + (reply.most_frames - reply.index - 1U) * kLeastPayload;
}

}  // namespace

void gw_transfer_reset(gw_transfer* transfer) {
  transfer->history = nullptr;
  transfer->has_offer = false;
}

uint8_t gw_transfer_request(gw_transfer* transfer, const gw_history* history, uint32_t now_ms,
                            bool subscribed, const uint8_t* data, size_t size) {
  if (history == nullptr || history->medium == nullptr) return GW_ATT_REQUEST_NOT_SUPPORTED;
  protocol::HistoryRequest request;
  const AttError error = protocol::decode(data, size, request);
  if (error != AttError::kNone) return static_cast<uint8_t>(error);
  if (!subscribed) return GW_ATT_NOT_SUBSCRIBED;

  Reply reply{.wanted = request.log_id == history->log_id ? request.from : 0,
              .end = history->next,
              .piece_size = protocol::kHeadSize,
              .token = request.token,
              .most_frames = request.most_frames};
  uint8_t head[protocol::kHeadSize];
  protocol::encode({.log_id = history->log_id,
                    .boot_id = history->boot_id,
                    .uptime_ms = extend(*history, now_ms),
                    .oldest = gw_history_oldest(history),
                    .next = history->next},
                   head);
  memcpy(reply.piece, head, sizeof head);
  store(transfer->sent, reply);
  transfer->history = history;
  transfer->has_offer = false;
  return 0;
}

bool gw_transfer_active(const gw_transfer* transfer) {
  return transfer->history != nullptr;
}

size_t gw_transfer_frame(gw_transfer* transfer, uint16_t mtu, uint8_t* out, size_t capacity) {
  transfer->has_offer = false;
  if (!gw_transfer_active(transfer) || mtu < GW_MIN_MTU || capacity < GW_MIN_MTU - kAttHeaderSize) {
    return 0;
  }
  const size_t limit = smaller(smaller<size_t>(mtu - kAttHeaderSize, GW_MAX_FRAME_SIZE), capacity);
  auto reply = load<Reply>(transfer->sent);
  size_t size = protocol::kFrameHeaderSize;
  bool last = false;
  while (!last) {
    if (reply.piece_sent == reply.piece_size) {
      last = !take_entry(*transfer->history, reply, limit - size);
    } else if (size == limit) {
      break;
    } else {
      out[size++] = reply.piece[reply.piece_sent++];
    }
  }
  out[0] = reply.token;
  out[1] = last ? reply.index | protocol::kLastFrame : reply.index;
  ++reply.index;
  if (last) reply.most_frames = 0;
  store(transfer->offered, reply);
  transfer->has_offer = true;
  return size;
}

void gw_transfer_sent(gw_transfer* transfer) {
  if (!transfer->has_offer) return;
  transfer->has_offer = false;
  memcpy(transfer->sent, transfer->offered, sizeof transfer->sent);
  if (load<Reply>(transfer->sent).most_frames == 0) gw_transfer_reset(transfer);
}
