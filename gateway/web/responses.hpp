#pragma once

// A Response on the wire.

#include "web/http.hpp"

struct MHD_Connection;

namespace gaugeway::web {

/// With the headers that every answer has. False if the connection is to be closed.
bool queue_response(MHD_Connection* connection, const Response& response);

/// For a socket that has made no request, and is about to be closed. It does not wait.
void send_parting(int socket, const Response& response);

}  // namespace gaugeway::web
