#pragma once

#include <memory>

#include "daemon/host.hpp"

namespace gaugeway::daemon {

/// The web page, served for as long as this lives.
class Page {
 public:
  virtual ~Page() = default;

  /// It serves nothing if the settings switch it off. A port that it cannot have is a problem in
  /// its status, and is tried again now and then.
  static std::unique_ptr<Page> start(const Host& host);

  virtual PageStatus status() const = 0;
};

}  // namespace gaugeway::daemon
