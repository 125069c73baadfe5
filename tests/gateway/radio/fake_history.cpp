#include "gateway/radio/fake_history.hpp"

#include <algorithm>
#include <stdexcept>

namespace gaugeway::radio {

std::vector<uint8_t> FakeHistory::read_info() {
  ++info_reads;
  std::vector<uint8_t> bytes(protocol::kInfoSize);
  bytes.resize(protocol::encode(info, bytes.data(), bytes.size()));
  return bytes;
}

std::vector<uint8_t> FakeHistory::read_totals() {
  std::vector<uint8_t> bytes(protocol::kTotalsSize);
  bytes.resize(protocol::encode(protocol::Totals{}, bytes.data(), bytes.size()));
  if (torn_totals-- > 0) ++bytes.at(30);
  return bytes;
}

FakeHistory::Frames FakeHistory::reply(const std::vector<uint8_t>& request, uint32_t taken,
                                       int mtu) {
  ++requests;
  protocol::HistoryRequest asked;
  if (protocol::decode(request.data(), request.size(), asked) != protocol::AttError::kNone) {
    throw std::logic_error("a malformed request");
  }
  const uint32_t oldest = taken - std::min(taken, info.history_samples);
  uint32_t number = asked.log_id == 7 ? std::max(asked.from, oldest) : oldest;
  if (invents) taken = number + 1'000'000;
  uint8_t head[protocol::kHeadSize];
  protocol::encode(
      {.log_id = 7, .boot_id = info.boot_id, .oldest = oldest, .next = taken + withheld}, head);
  std::vector<uint8_t> bytes(std::begin(head), std::end(head));
  const size_t payload = mtu - 3 - protocol::kFrameHeaderSize;
  protocol::EntryCoder coder;
  for (; number < taken; ++number) {
    uint8_t entry[protocol::kMaxEntrySize];
    const size_t size = coder.encode(
        {number, info.boot_id, number * 2000ULL, {.version = 3, .uptime_ms = number * 2000}},
        entry);
    if (bytes.size() + size > payload * asked.most_frames) break;
    bytes.insert(bytes.end(), entry, entry + size);
  }
  Frames frames;
  for (size_t at = 0; at < bytes.size(); at += payload) {
    std::vector<uint8_t> frame{asked.token, static_cast<uint8_t>(frames.size())};
    std::copy_n(&bytes[at], std::min(payload, bytes.size() - at), std::back_inserter(frame));
    frames.push_back(frame);
  }
  frames.back()[1] |= protocol::kLastFrame;
  if (tamper) tamper(frames);
  return frames;
}

void FakeCollector::take(const Sender& sender, const HistoryReply& reply) {
  Record& record = records[sender.address];
  if (record.infos.empty() || record.infos.back().boot_id != reply.head.boot_id)
    ++record.undescribed;
  record.longest_wait = std::max<Millis>(
      record.longest_wait, reply.answered - record.last_reply.value_or(reply.answered));
  record.last_reply = reply.answered;
  if (refuses) return;
  record.cursor.log_id = reply.head.log_id;
  for (const protocol::HistorySample& sample : reply.samples) {
    if (sample.number < record.cursor.next) {
      ++record.repeats;
      continue;
    }
    record.lost += sample.number - record.cursor.next;
    record.cursor.next = sample.number + 1;
    ++record.samples;
  }
}

}  // namespace gaugeway::radio
