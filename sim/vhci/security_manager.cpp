// Bluetooth Core Specification, volume 3, part H. Every value is least significant byte first.

#include "vhci/security_manager.hpp"

#include <nettle/aes.h>

#include <algorithm>
#include <random>

#include "vhci/wire.hpp"

namespace gaugeway::sim {
namespace {

enum Code : uint8_t {
  kRequest = 1,
  kResponse = 2,
  kConfirm = 3,
  kRandom = 4,
  kFailed = 5,
  kLongTermKey = 6,
  kKeyIdentity = 7,
};

enum Reason : uint8_t {
  kConfirmFailed = 0x04,
  kPairingNotSupported = 0x05,
  kKeyTooShort = 0x06,
  kUnspecified = 0x08,
};

constexpr size_t kKeySize = 16;
constexpr size_t kIdentitySize = 10;  // A random number of 8 bytes, then a diversifier of 2.
constexpr size_t kRequestSize = 7;
constexpr uint8_t kNoInputNoOutput = 3;
constexpr size_t kAdapter = 0;

Bytes random_bytes(size_t size) {
  std::random_device source;
  Bytes bytes(size);
  for (uint8_t& byte : bytes) byte = static_cast<uint8_t>(source());
  return bytes;
}

/// Under the temporary key of Just Works, which is 0.
Bytes encrypt(Bytes block) {
  constexpr uint8_t kTemporaryKey[kKeySize] = {};
  aes128_ctx cipher{};
  aes128_set_encrypt_key(&cipher, kTemporaryKey);
  std::ranges::reverse(block);
  aes128_encrypt(&cipher, block.size(), block.data(), block.data());
  std::ranges::reverse(block);
  return block;
}

Bytes mix(ByteView left, Bytes right) {
  for (size_t i = 0; i < kKeySize; ++i) right[i] ^= left[i];
  return right;
}

}  // namespace

void SecurityManager::receive(ByteView pdu) {
  if (pdu.empty()) return;
  if (pdu[0] == kFailed) return request_.clear();
  if (pdu[0] == kRequest && pdu.size() == kRequestSize) return begin(pdu);
  if (request_.empty() || pdu.size() != 1 + kKeySize) return fail(kUnspecified);
  if (pdu[0] == kRandom) return finish(pdu.subspan(1));
  if (pdu[0] != kConfirm) return fail(kUnspecified);
  their_confirm_.assign(pdu.begin() + 1, pdu.end());
  send_(Writer().u8(kConfirm).append(confirm_value(random_)));
}

void SecurityManager::begin(ByteView request) {
  if (!device_.pairs()) return fail(kPairingNotSupported);
  if (request[4] < kKeySize) return fail(kKeyTooShort);
  const uint8_t bonding = request[3] & 1U;
  const uint8_t gives_key = request[6] & bonding;
  request_.assign(request.begin(), request.end());
  response_ = {kResponse, kNoInputNoOutput, 0, bonding, kKeySize, 0, gives_key};
  random_ = random_bytes(kKeySize);
  their_confirm_.clear();
  send_(response_);
}

void SecurityManager::finish(ByteView random) {
  if (confirm_value(random) != their_confirm_) return fail(kConfirmFailed);
  const Bytes key = encrypt(Writer().append(random, 8).append(random_, 8).bytes);
  short_term_key_ = Writer{Bytes(kIdentitySize)}.append(key).bytes;
  send_(Writer().u8(kRandom).append(random_));
}

void SecurityManager::fail(uint8_t reason) {
  request_.clear();
  short_term_key_.clear();
  send_(Writer().u8(kFailed).u8(reason));
}

Bytes SecurityManager::confirm_value(ByteView random) const {
  // The host's address is public, and the device's random.
  const Bytes exchange = Writer().u8(0).u8(1).append(request_).append(response_).bytes;
  const Bytes addresses = Writer().number(device_.spec().address, 6).number(central_, 10).bytes;
  return encrypt(mix(encrypt(mix(random, exchange)), addresses));
}

SecurityManager::Verdict SecurityManager::check(ByteView key) const {
  const Bytes own = short_term_key_.empty() ? device_.key(kAdapter) : short_term_key_;
  if (own.empty() || own.size() != key.size() ||
      !std::equal(own.begin(), own.begin() + kIdentitySize, key.begin())) {
    return Verdict::kNoKey;
  }
  return std::ranges::equal(own, key) ? Verdict::kAccepted : Verdict::kWrongKey;
}

void SecurityManager::on_encrypted() {
  device_.encrypt();
  if (std::exchange(short_term_key_, {}).empty()) return;
  request_.clear();
  const Bytes key = response_.back() != 0 ? random_bytes(kIdentitySize + kKeySize) : Bytes{};
  device_.pair(kAdapter, key);
  if (key.empty()) return;
  send_(Writer().u8(kLongTermKey).append(ByteView(key).subspan(kIdentitySize)));
  send_(Writer().u8(kKeyIdentity).u16(field16(key, 8)).append(key, 8));
}

}  // namespace gaugeway::sim
