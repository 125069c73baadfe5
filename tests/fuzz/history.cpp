// A device's history: requests and the ring as the device reads them, replies as the gateway does.

#include <algorithm>

#include "../../firmware/core/history_block.hpp"
#include "firmware/bank/nor_flash.hpp"
#include "fuzz/checks.hpp"
#include "gaugeway/service.h"
#include "radio/assembler.hpp"
#include "store/bookmark.hpp"
#include "timeline/history_timeline.hpp"

namespace gaugeway::fuzz {
namespace {

using protocol::HistoryRequest;
using protocol::HistorySample;
using radio::Assembler;

constexpr uint32_t kLogId = 77;

HistorySample sample_numbered(uint32_t number, uint32_t boot_id = kLogId) {
  const uint32_t ms = 2000 * (number + 1);
  const auto mv = static_cast<int32_t>(4000 - number * number % 300);
  return {number, boot_id, ms, {.version = 4, .uptime_ms = ms, .voltage_mv = mv}};
}

Bytes entry_of(protocol::EntryCoder& coder, const HistorySample& sample) {
  uint8_t entry[protocol::kMaxEntrySize];
  return {entry, entry + coder.encode(sample, entry)};
}

Bytes request_bytes(const HistoryRequest& request) {
  uint8_t bytes[protocol::kRequestSize];
  protocol::encode(request, bytes);
  return {std::begin(bytes), std::end(bytes)};
}

Bytes reply_bytes(const protocol::HistoryHead& head, const std::vector<HistorySample>& samples) {
  uint8_t start[protocol::kHeadSize];
  protocol::encode(head, start);
  Bytes bytes(std::begin(start), std::end(start));
  protocol::EntryCoder coder;
  for (const HistorySample& sample : samples) {
    for (const uint8_t byte : entry_of(coder, sample)) bytes.push_back(byte);
  }
  return bytes;
}

void add_samples(gw_history& ring, uint32_t count) {
  for (uint32_t i = 0; i < count; ++i) {
    uint8_t bytes[protocol::kMaxPacketSize];
    gw_history_add(&ring, bytes, encode(sample_numbered(i).packet, bytes, sizeof bytes));
  }
}

/// Whatever a device serves, a gateway accepts.
Assembler::Contents serve(const gw_history& ring, const HistoryRequest& request, uint16_t mtu) {
  gw_transfer transfer{};
  const Bytes bytes = request_bytes(request);
  REQUIRE(gw_transfer_request(&transfer, &ring, 1'000'000, true, bytes.data(), bytes.size()) == 0);
  Assembler assembler;
  assembler.expect(request);
  while (gw_transfer_active(&transfer)) {
    Bytes frame(mtu - 3U);
    frame.resize(gw_transfer_frame(&transfer, mtu, frame.data(), frame.size()));
    gw_transfer_sent(&transfer);
    REQUIRE(assembler.add(frame) ==
            (gw_transfer_active(&transfer) ? Assembler::Step::kMore : Assembler::Step::kWhole));
  }
  auto contents = assembler.take();
  REQUIRE(contents);
  return std::move(*contents);
}

bool request(Input& input) {
  static uint8_t ram[1024];
  static const gw_history ring = [] {
    gw_history full{};
    gw_history_open_ram(&full, ram, sizeof ram, kLogId);
    add_samples(full, 400);
    return full;
  }();
  const auto mtu = static_cast<uint16_t>(GW_MIN_MTU + input.take<uint16_t>() % 600);
  const Bytes bytes = input.rest();
  HistoryRequest read;
  if (protocol::decode(bytes.data(), bytes.size(), read) != protocol::AttError::kNone) {
    gw_transfer transfer{};
    REQUIRE(gw_transfer_request(&transfer, &ring, 0, true, bytes.data(), bytes.size()) != 0);
    REQUIRE(!gw_transfer_active(&transfer));
    return false;
  }
  REQUIRE(request_bytes(read) == bytes);
  const Assembler::Contents contents = serve(ring, read, mtu);
  uint32_t number = std::max(read.log_id == kLogId ? read.from : 0, contents.head.oldest);
  REQUIRE(contents.samples.empty() == (number >= contents.head.next));
  for (const HistorySample& sample : contents.samples) REQUIRE(sample == sample_numbered(number++));
  return true;
}

Seeds request_seeds() {
  return {Seed().put<uint16_t>(0).add({request_bytes({1, protocol::kLeastFrames, kLogId, 300})}),
          Seed().put<uint16_t>(224).add({request_bytes({})})};
}

std::optional<Assembler::Contents> take_whole(Assembler& assembler) {
  auto contents = assembler.take();
  if (!contents) return check_refusal(contents.error().message), std::nullopt;
  protocol::EntryCoder writer;
  protocol::EntryCoder reader;
  for (const HistorySample& sample : contents->samples) {
    REQUIRE(reader.last().number + 1 <= sample.number && sample.number < contents->head.next);
    const Bytes entry = entry_of(writer, sample);
    REQUIRE(reader.decode(entry.data(), entry.size()) == entry.size() && reader.last() == sample);
  }
  return std::move(*contents);
}

bool frames(Input& input) {
  Assembler assembler;
  assembler.expect({1, protocol::kLeastFrames, kLogId, 0});
  for (int taken = 0; !input.done();) {
    const Assembler::Step step = assembler.add(input.piece());
    REQUIRE(step == Assembler::Step::kStray || ++taken <= protocol::kLeastFrames);
    if (step == Assembler::Step::kWhole) return take_whole(assembler).has_value();
  }
  return false;
}

Seeds frames_seeds() {
  const Bytes reply =
      reply_bytes({1, kLogId, kLogId, 9000, 0, 2}, {sample_numbered(0), sample_numbered(1)});
  Seed seed;
  for (size_t at = 0; at < reply.size(); at += 18) {
    const bool last = at + 18 >= reply.size();
    Bytes frame = {1, static_cast<uint8_t>(at / 18 + (last ? protocol::kLastFrame : 0))};
    for (size_t i = at; i < std::min(at + 18, reply.size()); ++i) frame.push_back(reply[i]);
    seed.piece(frame);
  }
  return {seed};
}

struct Keeper final : timeline::HistoryHost {
  const std::optional<Record>& last() const override { return newest; }
  int64_t stored() const override { return count; }
  void repeated() override {}
  void invalid(std::string_view cause) override { check_refusal(cause); }
  bool keep(const timeline::Backfill& sample) override {
    REQUIRE(sample.packet.version != 0);
    REQUIRE(!newest || sample.at.clock_ms > newest->sample.at.clock_ms);
    newest = Record{.sample = {.at = sample.at}, .uptime_ms = sample.packet.uptime_ms};
    ++count;
    return true;
  }

  std::optional<Record> newest;
  int64_t count = 0;
};

/// Replies, seconds apart, go on to get their times.
bool follow(timeline::HistoryTimeline& timeline, Input& input) {
  Keeper keeper;
  Instant now{};
  while (!input.done()) {
    now += std::chrono::seconds{input.take<uint16_t>()};
    const timeline::GatewayTime time{input.take<uint8_t>(), 1'767'225'600'000, true};
    Bytes frame = input.piece();
    frame.insert(frame.begin(), {0, protocol::kLastFrame});
    Assembler assembler;
    assembler.expect({.log_id = timeline.log_id(), .from = timeline.next()});
    if (assembler.add(frame) != Assembler::Step::kWhole) continue;
    if (const auto contents = take_whole(assembler)) {
      timeline.take({contents->head, now - Millis{40}, now, contents->samples}, time, 64, keeper);
    }
  }
  return keeper.count > 0;
}

bool replies_in_turn(Input& input) {
  timeline::HistoryTimeline timeline({});
  const bool kept = follow(timeline, input);
  REQUIRE(timeline::HistoryTimeline(timeline.save()).save() == timeline.save());
  return kept;
}

Seed reply_after(uint16_t seconds, const protocol::HistoryHead& head,
                 const std::vector<HistorySample>& samples) {
  return Seed().put(seconds).put<uint8_t>(1).piece(reply_bytes(head, samples));
}

Seed first_reply() {
  return reply_after(5, {1, kLogId, kLogId, 5000, 0, 2}, {sample_numbered(0), sample_numbered(1)});
}

/// Two reboots later.
Seed later_reply() {
  return reply_after(60, {1, kLogId, 79, 12'000, 1, 5},
                     {sample_numbered(2), sample_numbered(3, 78), sample_numbered(4, 79)});
}

Seeds replies_seeds() {
  return {first_reply().add(later_reply()),
          first_reply().add(reply_after(90, {1, 5, 5, 9000, 0, 1}, {sample_numbered(0, 5)}))};
}

/// The place in the history that the store keeps, with no checksum of its own.
bool bookmark(Input& input) {
  store::Bookmark saved;
  try {
    saved = store::apply_change({}, input.piece());
  } catch (const store::Fault&) {
    return false;
  }
  REQUIRE(store::apply_change({}, store::encode_change({}, saved)) == saved);
  timeline::HistoryTimeline timeline(saved);
  return follow(timeline, input);
}

Seeds bookmark_seeds() {
  timeline::HistoryTimeline timeline({});
  const Seed first = first_reply();
  Input input(as_bytes(first.content));
  follow(timeline, input);
  return {Seed().piece(store::encode_change({}, timeline.save())).add(later_reply())};
}

constexpr gw_flash_geometry kRingShapes[] = {
    {512, 3, 4, 10'000}, {1024, 2, 1, 10'000}, {640, 3, 8, 10'000}, {512, 2, 64, 10'000}};

enum Stroke : uint8_t { kHeader, kSlot, kDamage, kStrokes };

/// Headers and slots of any content get their right checks, from the device's own writers.
void forge_ring(test::NorFlash& flash, Input& input) {
  test::NorFlash draft(flash.geometry);
  gw_history pen{};
  REQUIRE(gw_history_open_flash(&pen, &draft.hal(), kLogId) == GW_HISTORY_OK);
  std::ranges::fill(draft.bytes, 0xFF);
  while (!input.done()) {
    const int stroke = input.take<uint8_t>() % kStrokes;
    if (stroke == kHeader) {
      const auto header = input.take<history::BlockHeader>();
      history::write_header(pen, header);
      pen.last_block = header.block;
      pen.used = history::padded(pen, history::kBlockHeaderSize);
    } else if (stroke == kSlot) {
      const Bytes body = input.piece();
      const auto size = static_cast<uint32_t>(std::min(body.size(), protocol::kMaxEntrySize));
      const uint32_t end = pen.used + history::padded(pen, history::kCheckSize + size);
      if (size == 0 || end > pen.block_size) continue;
      history::write_slot(pen, body.data(), size);
      pen.used = end;
    } else {
      uint8_t& byte = draft.bytes[input.take<uint16_t>() % draft.bytes.size()];
      byte = input.take<uint8_t>();
    }
  }
  flash.bytes = draft.bytes;
}

bool ring(Input& input) {
  test::NorFlash flash(input.pick(kRingShapes));
  const auto added = input.take<uint8_t>();
  const auto from = input.take<uint32_t>();
  forge_ring(flash, input);
  gw_history opened{};
  if (gw_history_open_flash(&opened, &flash.hal(), 1) != GW_HISTORY_OK) return false;
  const bool had_samples = !serve(opened, {}, 247).samples.empty();
  const uint32_t next = gw_history_next(&opened);
  add_samples(opened, added);
  REQUIRE(gw_history_next(&opened) >= next);
  serve(opened, {.log_id = gw_history_log_id(&opened), .from = from}, 23);
  REQUIRE(flash.breaches == 0);
  return had_samples;
}

Seeds ring_seeds() {
  Seeds seeds;
  for (size_t index = 0; index < std::size(kRingShapes); ++index) {
    const auto shape = static_cast<uint8_t>(index);
    Seed seed = Seed().put(shape).put<uint8_t>(shape * 40).put<uint32_t>(3);
    for (uint32_t block = 0; block < 2; ++block) {
      seed.put(kHeader).put(history::BlockHeader{kLogId, 12 + block, 2 * block, kLogId});
      protocol::EntryCoder coder;
      for (const uint32_t i : {0, 1})
        seed.put(kSlot).piece(entry_of(coder, sample_numbered(2 * block + i)));
    }
    seeds.push_back(seed.put(kSlot).piece({&history::kBootMark, 1}));
  }
  return seeds;
}

}  // namespace

Target history_target() {
  return {{'q', request, request_seeds},
          {'f', frames, frames_seeds},
          {'r', replies_in_turn, replies_seeds},
          {'b', bookmark, bookmark_seeds},
          {'g', ring, ring_seeds}};
}

}  // namespace gaugeway::fuzz
