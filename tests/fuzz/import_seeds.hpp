#pragma once

#include "fuzz/fuzz.hpp"

namespace gaugeway::fuzz {

/// A short file in each layout that `import` reads.
Seeds sample_files();

}  // namespace gaugeway::fuzz
