#pragma once

#include <memory>
#include <string>

#include "device/source.hpp"

namespace gaugeway::sim {

/// Plays a CSV file, plain or gzipped, a row at a time. It needs the column time_s and uses
/// voltage_v, current_a and temperature_c. A row that is not 1 ms after the last is moved there.
[[nodiscard]] Problem open_log(const std::string& path, std::unique_ptr<Source>& source);

}  // namespace gaugeway::sim
