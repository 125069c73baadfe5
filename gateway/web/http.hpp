#pragma once

// Requests and responses, apart from the library that carries them.

#include <chrono>
#include <map>
#include <string>
#include <string_view>

#include "base/time.hpp"

namespace gaugeway::web {

inline constexpr std::string_view kJson = "application/json";

/// A GET or a HEAD. All of it is untrusted.
struct Request {
  std::string path;
  std::multimap<std::string, std::string> parameters;
};

struct Response {
  int status = 200;
  std::string_view content_type = kJson;  ///< Of static text.
  std::string body;
};

/// `code` is for programs, and `message` names the cause for people.
Response refusal(int status, std::string_view code, std::string_view message);

/// For deadlines on any thread.
inline Instant steady_now() {
  return Instant{std::chrono::floor<Millis>(std::chrono::steady_clock::now().time_since_epoch())};
}

/// docs/limits.md states each of these.
namespace limit {
inline constexpr size_t kRequestBytes = 16'384;
inline constexpr size_t kResponseBytes = size_t{8} << 20U;
inline constexpr size_t kUnsentBytes = size_t{32} << 20U;
inline constexpr size_t kConnections = 64;
inline constexpr size_t kQueuedQueries = 32;
inline constexpr int kRequestsPerSecond = 50;
inline constexpr int kRequestBurst = 300;
inline constexpr Millis kFirstRequest{5'000};
inline constexpr Millis kNextRequest{15'000};
inline constexpr Millis kQueueWait{10'000};
inline constexpr Millis kLoopWait{5'000};
inline constexpr Millis kSending{30'000};
}  // namespace limit

}  // namespace gaugeway::web
