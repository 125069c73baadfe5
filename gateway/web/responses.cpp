#include "web/responses.hpp"

#include <fmt/core.h>
#include <microhttpd.h>
#include <sys/socket.h>

#include <vector>

namespace gaugeway::web {
namespace {

std::vector<std::pair<const char*, std::string>> headers(const Response& response) {
  std::vector<std::pair<const char*, std::string>> all = {
      {"Content-Type", std::string(response.content_type)},
      {"Content-Security-Policy",
       "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
       "connect-src 'self'; manifest-src 'self'; base-uri 'none'; form-action 'none'; "
       "frame-ancestors 'none'"},
      {"X-Content-Type-Options", "nosniff"},
      {"X-Frame-Options", "DENY"},
      {"Cross-Origin-Resource-Policy", "same-origin"},
      {"Referrer-Policy", "no-referrer"},
      {"Cache-Control", "no-store"}};
  if (response.status == 401) all.emplace_back("WWW-Authenticate", "Bearer realm=\"gaugeway\"");
  if (response.status == 405) all.emplace_back("Allow", "GET, HEAD");
  if (response.status == 429 || response.status == 503) all.emplace_back("Retry-After", "1");
  return all;
}

}  // namespace

bool queue_response(MHD_Connection* connection, const Response& response) {
  MHD_Response* made = MHD_create_response_from_buffer(
      response.body.size(), const_cast<char*>(response.body.data()), MHD_RESPMEM_MUST_COPY);
  if (made == nullptr) return false;
  bool sound = true;
  for (const auto& [name, value] : headers(response)) {
    sound = sound && MHD_add_response_header(made, name, value.c_str()) == MHD_YES;
  }
  sound = sound && MHD_queue_response(connection, response.status, made) == MHD_YES;
  MHD_destroy_response(made);
  return sound;
}

void send_parting(int socket, const Response& response) {
  std::string text =
      fmt::format("HTTP/1.1 {} {}\r\nConnection: close\r\nContent-Length: {}\r\n", response.status,
                  MHD_get_reason_phrase_for(response.status), response.body.size());
  for (const auto& [name, value] : headers(response))
    text += fmt::format("{}: {}\r\n", name, value);
  text += "\r\n" + response.body;
  send(socket, text.data(), text.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
}

}  // namespace gaugeway::web
