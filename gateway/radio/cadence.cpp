#include "radio/cadence.hpp"

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

constexpr Millis kWindow = 1s;
/// With fewer, a turn would seldom find more than one.
constexpr int kLeastInWindow = 50;
/// More come in bunches by themselves, and their sender may be waiting for us.
constexpr int kMostInWindow = 2000;
/// The frames of a history's reply follow the answer to its request.
constexpr Millis kPromptTime = 2s;

}  // namespace

void Cadence::received(int messages, Instant now) {
  messages_ += messages;
  if (messages_ > kMostInWindow) steady_ = false;
  const Millis length = now - window_start_;
  if (length < kWindow) return;
  steady_ = messages_ <= kMostInWindow && messages_ * kWindow >= kLeastInWindow * length;
  window_start_ = now;
  messages_ = 0;
}

void Cadence::asked(Instant now) {
  prompt_until_ = now + kPromptTime;
}

}  // namespace gaugeway::radio
