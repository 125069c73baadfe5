#include "daemon/page.hpp"

namespace gaugeway::daemon {

std::unique_ptr<Page> Page::start(const Host& /*host*/) {
  return nullptr;
}

}  // namespace gaugeway::daemon
