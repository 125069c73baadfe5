#pragma once

#include <string>
#include <string_view>

namespace gaugeway::sinks {

/// Compresses for speed. Throws std::bad_alloc if there is no memory.
std::string gzip(std::string_view text);

}  // namespace gaugeway::sinks
