#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/event_loop.hpp"

namespace gaugeway::sinks {

struct Request {
  std::string url;
  std::vector<std::string> headers;  ///< Each "Name: value".
  std::optional<std::string> body;   ///< Makes it a POST.
  bool gzip = false;                 ///< Compress the body.
  size_t max_answer_bytes = size_t{256} << 10U;
};

/// All of its text is the server's, and may repeat a secret.
struct Response {
  enum class Failure { kNone, kNetwork, kTimeout, kTls, kCaFile };

  int status = 0;                              ///< 0 with a failure.
  std::string body;                            ///< With a failure, its description.
  std::map<std::string, std::string> headers;  ///< By their names in lower case.
  Millis retry_after{0};
  Failure failure = Failure::kNone;
  bool sent = true;  ///< False if nothing of the request left this machine.
  bool cut = false;  ///< The body went on beyond `Request::max_answer_bytes`.

  /// Empty if there is none.
  std::string header(const std::string& name) const;
};

/// Makes one request at a time.
class Http {
 public:
  virtual ~Http() = default;

  /// Abandons any request in flight. `done` is called later, from the loop, and may send again.
  virtual void send(Request request, std::function<void(const Response&)> done) = 0;

  /// Abandons any request in flight, whose `done` is then never called.
  virtual void cancel() = 0;
};

/// On libcurl. It verifies TLS, against `ca_file` if given, and follows no redirect.
std::unique_ptr<Http> make_http(EventLoop& loop, Millis timeout,
                                const std::optional<std::string>& ca_file);

/// The scheme, host and any port of an address, such as "https://example.org:8443".
std::string origin(const std::string& address);

std::string percent_encode(std::string_view text);
std::string base64(std::string_view bytes);

}  // namespace gaugeway::sinks
