#include "sinks/http.hpp"

#include <curl/curl.h>
#include <fmt/core.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "base/text.hpp"
#include "sinks/gzip.hpp"

namespace gaugeway::sinks {
namespace {

template <auto Release>
struct Releaser {
  void operator()(auto* resource) const { Release(resource); }
};
template <typename Resource, auto Release>
using Owned = std::unique_ptr<Resource, Releaser<Release>>;

template <typename Resource>
Resource* allocated(Resource* resource) {
  if (resource == nullptr) throw std::bad_alloc();
  return resource;
}

Response::Failure failure_of(CURLcode code) {
  switch (code) {
    case CURLE_OPERATION_TIMEDOUT:
      return Response::Failure::kTimeout;
    case CURLE_PEER_FAILED_VERIFICATION:
    case CURLE_SSL_CONNECT_ERROR:
      return Response::Failure::kTls;
    case CURLE_SSL_CACERT_BADFILE:
      return Response::Failure::kCaFile;
    default:
      return Response::Failure::kNetwork;
  }
}

/// Empty if it has none.
std::string url_part(const std::string& address, CURLUPart part) {
  const Owned<CURLU, curl_url_cleanup> url(allocated(curl_url()));
  char* text = nullptr;
  curl_url_set(url.get(), CURLUPART_URL, address.c_str(), 0);
  if (curl_url_get(url.get(), part, &text, 0) != CURLUE_OK) return {};
  const Owned<char, curl_free> owner(text);
  return text;
}

bool is_loopback(const std::string& address) {
  const std::string host = url_part(address, CURLUPART_HOST);
  return host == "localhost" || host == "[::1]" || host.starts_with("127.");
}

class CurlHttp final : public Http {
 public:
  CurlHttp(EventLoop& loop, Millis timeout, std::optional<std::string> ca_file)
      : loop_(loop), timeout_(timeout), ca_file_(std::move(ca_file)) {
    curl_multi_setopt(multi_.get(), CURLMOPT_SOCKETFUNCTION, on_socket);
    curl_multi_setopt(multi_.get(), CURLMOPT_SOCKETDATA, this);
    curl_multi_setopt(multi_.get(), CURLMOPT_TIMERFUNCTION, on_timer);
    curl_multi_setopt(multi_.get(), CURLMOPT_TIMERDATA, this);
  }
  CurlHttp(const CurlHttp&) = delete;
  CurlHttp& operator=(const CurlHttp&) = delete;
  ~CurlHttp() override { detach(); }

  void send(Request request, std::function<void(const Response&)> done) override {
    detach();
    transfer_ = std::make_unique<Transfer>();
    transfer_->done = std::move(done);
    transfer_->max_answer_bytes = request.max_answer_bytes;
    set("http,https", CURLOPT_PROTOCOLS_STR);
    set(request.url.c_str(), CURLOPT_URL);
    if (is_loopback(request.url)) set("*", CURLOPT_NOPROXY);
    set(long{CURL_HTTP_VERSION_1_1}, CURLOPT_HTTP_VERSION);
    set("gaugeway", CURLOPT_USERAGENT);
    set(static_cast<long>(timeout_.count()), CURLOPT_TIMEOUT_MS);
    set(1L, CURLOPT_NOSIGNAL);
    // Otherwise abandoning a request waits for its name look-up, however long that takes.
    set(1L, CURLOPT_QUICK_EXIT);
    set(transfer_->error.data(), CURLOPT_ERRORBUFFER);
    set(on_body, CURLOPT_WRITEFUNCTION);
    set(transfer_.get(), CURLOPT_WRITEDATA);
    set(on_header, CURLOPT_HEADERFUNCTION);
    set(transfer_.get(), CURLOPT_HEADERDATA);
    if (ca_file_) {
      set(ca_file_->c_str(), CURLOPT_CAINFO);
      set(static_cast<const char*>(nullptr), CURLOPT_CAPATH);
    }
    if (request.body) {
      transfer_->body = request.gzip ? gzip(*request.body) : std::move(*request.body);
      if (request.gzip) request.headers.emplace_back("Content-Encoding: gzip");
      request.headers.emplace_back("Expect:");
      set(static_cast<curl_off_t>(transfer_->body.size()), CURLOPT_POSTFIELDSIZE_LARGE);
      set(transfer_->body.data(), CURLOPT_POSTFIELDS);
    }
    for (const std::string& header : request.headers) {
      transfer_->headers.reset(
          allocated(curl_slist_append(transfer_->headers.release(), header.c_str())));
    }
    set(transfer_->headers.get(), CURLOPT_HTTPHEADER);
    if (curl_multi_add_handle(multi_.get(), transfer_->easy.get()) != CURLM_OK) {
      throw std::bad_alloc();
    }
  }

  void cancel() override { detach(); }

 private:
  static constexpr size_t kMaxHeaderLines = 500;

  struct Transfer {
    std::string body;
    Owned<curl_slist, curl_slist_free_all> headers;
    std::array<char, CURL_ERROR_SIZE> error{};
    Response response;
    size_t header_lines = 0;
    size_t max_answer_bytes = 0;
    std::function<void(const Response&)> done;
    Owned<CURL, curl_easy_cleanup> easy{allocated(curl_easy_init())};
  };

  template <typename Value>
  void set(Value value, CURLoption option) {
    curl_easy_setopt(transfer_->easy.get(), option, value);
  }

  std::unique_ptr<Transfer> detach() {
    if (transfer_) curl_multi_remove_handle(multi_.get(), transfer_->easy.get());
    return std::move(transfer_);
  }

  static size_t on_body(char* data, size_t /*one*/, size_t size, void* context) {
    auto& transfer = *static_cast<Transfer*>(context);
    std::string& body = transfer.response.body;
    const size_t kept = std::min(size, transfer.max_answer_bytes - body.size());
    body.append(data, kept);
    transfer.response.cut = kept < size;
    return kept;
  }

  static size_t on_header(char* data, size_t /*one*/, size_t size, void* context) {
    auto& transfer = *static_cast<Transfer*>(context);
    if (++transfer.header_lines > kMaxHeaderLines) return 0;
    const std::string_view line(data, size);
    const size_t colon = line.find(':');
    if (colon == std::string_view::npos || size > 16384) return size;
    transfer.response.headers[lower_case(line.substr(0, colon))] = trim(line.substr(colon + 1));
    return size;
  }

  static int on_socket(CURL* /*easy*/, curl_socket_t fd, int what, void* context, void* /*own*/) {
    auto& self = *static_cast<CurlHttp*>(context);
    self.watches_.erase(fd);
    if (what == CURL_POLL_REMOVE) return 0;
    const uint32_t events =
        ((what & CURL_POLL_IN) != 0 ? POLLIN : 0) | ((what & CURL_POLL_OUT) != 0 ? POLLOUT : 0);
    self.watches_[fd] = self.loop_.watch(fd, events, [&self, fd](uint32_t ready) {
      self.act(fd, ((ready & (POLLIN | POLLHUP)) != 0 ? CURL_CSELECT_IN : 0) |
                       ((ready & POLLOUT) != 0 ? CURL_CSELECT_OUT : 0) |
                       ((ready & POLLERR) != 0 ? CURL_CSELECT_ERR : 0));
    });
    return 0;
  }

  static int on_timer(CURLM* /*multi*/, long delay_ms, void* context) {
    auto& self = *static_cast<CurlHttp*>(context);
    self.timer_.cancel();
    if (delay_ms < 0) return 0;
    self.timer_ = self.loop_.after(Millis{delay_ms}, [&self] { self.act(CURL_SOCKET_TIMEOUT, 0); });
    return 0;
  }

  void act(curl_socket_t fd, int events) {
    int count = 0;
    curl_multi_socket_action(multi_.get(), fd, events, &count);
    if (const CURLMsg* message = curl_multi_info_read(multi_.get(), &count)) {
      finish(message->data.result);
      return;
    }
    // libcurl does not ask again for a timer that fired a moment before its own clock's deadline.
    long delay_ms = -1;
    curl_multi_timeout(multi_.get(), &delay_ms);
    on_timer(multi_.get(), delay_ms, this);
  }

  void finish(CURLcode code) {
    const auto transfer = detach();
    const auto info = [&transfer](CURLINFO what, auto value) {
      curl_easy_getinfo(transfer->easy.get(), what, &value);
      return value;
    };
    Response& response = transfer->response;
    if (code == CURLE_OK || response.cut) {
      constexpr curl_off_t kDay = 86'400;
      response.status = static_cast<int>(info(CURLINFO_RESPONSE_CODE, 0L));
      response.retry_after = std::chrono::seconds{
          std::clamp(info(CURLINFO_RETRY_AFTER, curl_off_t{0}), curl_off_t{0}, kDay)};
    } else {
      response.failure = failure_of(code);
      response.sent = info(CURLINFO_REQUEST_SIZE, 0L) > 0;
      response.body =
          transfer->error[0] != '\0' ? transfer->error.data() : curl_easy_strerror(code);
      if (transfer->header_lines > kMaxHeaderLines) {
        response.body =
            fmt::format("its answer has more than {} lines of headers", kMaxHeaderLines);
      }
      if (const long cause = info(CURLINFO_OS_ERRNO, 0L); code == CURLE_COULDNT_CONNECT && cause) {
        response.body = std::strerror(static_cast<int>(cause));
      }
    }
    transfer->done(response);
  }

  EventLoop& loop_;
  Millis timeout_;
  std::optional<std::string> ca_file_;
  std::map<curl_socket_t, Handle> watches_;
  Handle timer_;
  /// After the handles, because closing it calls back.
  Owned<CURLM, curl_multi_cleanup> multi_{allocated(curl_multi_init())};
  std::unique_ptr<Transfer> transfer_;
};

}  // namespace

std::string Response::header(const std::string& name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? "" : found->second;
}

std::unique_ptr<Http> make_http(EventLoop& loop, Millis timeout,
                                const std::optional<std::string>& ca_file) {
  [[maybe_unused]] static const CURLcode once = curl_global_init(CURL_GLOBAL_DEFAULT);
  return std::make_unique<CurlHttp>(loop, timeout, ca_file);
}

std::string origin(const std::string& address) {
  const std::string port = url_part(address, CURLUPART_PORT);
  return fmt::format("{}://{}{}{}", url_part(address, CURLUPART_SCHEME),
                     url_part(address, CURLUPART_HOST), port.empty() ? "" : ":", port);
}

std::string percent_encode(std::string_view text) {
  if (text.empty()) return {};
  const Owned<char, curl_free> encoded(
      allocated(curl_easy_escape(nullptr, text.data(), static_cast<int>(text.size()))));
  return encoded.get();
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string out;
  for (size_t at = 0; at < bytes.size(); at += 3) {
    const std::string_view group = bytes.substr(at, 3);
    uint32_t bits = 0;
    for (size_t i = 0; i < 3; ++i) {
      bits = bits << 8U | (i < group.size() ? static_cast<uint8_t>(group[i]) : 0U);
    }
    for (size_t i = 0; i < 4; ++i) {
      out += i <= group.size() ? kDigits[bits >> (18 - 6 * i) & 63U] : '=';
    }
  }
  return out;
}

}  // namespace gaugeway::sinks
