#pragma once

#include <functional>
#include <memory>

#include "base/result.hpp"
#include "web/http.hpp"
#include "web/settings.hpp"

namespace gaugeway::web {

/// What to do about a path.
struct Route {
  enum class Kind {
    kFile,   ///< Open to all, and answered at once.
    kProbe,  ///< Open to all, and answered on the queries' thread before any of them.
    kQuery,  ///< Needs the token, and waits its turn.
  };
  Kind kind = Kind::kFile;
  std::function<Response(const Request&)> answer;
};

/// HTTP within `limit`, on two threads of its own: one for the sockets and one for the queries.
/// Neither logs, and neither wakes while there is no client.
class Server {
 public:
  using Router = std::function<Route(const std::string& path)>;

  /// `listener` must outlive the server. `router` and its routes are called on those threads.
  static Result<std::unique_ptr<Server>> start(int listener, const Settings& settings,
                                               Router router);

  /// Closes every connection, and waits for the query in hand.
  virtual ~Server() = default;
};

}  // namespace gaugeway::web
