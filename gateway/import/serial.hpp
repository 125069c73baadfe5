#pragma once

#include "import/sequence.hpp"

namespace gaugeway::import {

/// The line has the iBattery firmware's "[v3 t=2031]" in it.
bool is_serial_line(std::string_view line);

/// Reads those lines, and passes over any others.
void read_serial(Source& source, Log& log, Report& report);

}  // namespace gaugeway::import
