#pragma once

// What the record and the history both ask of a flash.

#include "gaugeway/flash.h"

namespace gaugeway::record {

inline constexpr uint32_t kMostWriteSize = 64;
inline constexpr uint32_t kLifeS = 3653U * 24 * 3600;

/// Whether the flash keeps to the limits in flash.h.
inline bool usable(const gw_flash& flash, gw_flash_geometry& g) {
  if (flash.geometry == nullptr || flash.read == nullptr || flash.write == nullptr ||
      flash.erase == nullptr || !flash.geometry(flash.context, &g)) {
    return false;
  }
  return g.page_size >= 512 && g.page_size <= 1U << 20 && g.page_size % 128 == 0 &&
         g.page_count >= 2 && g.page_count <= 1024 && g.write_size != 0 &&
         kMostWriteSize % g.write_size == 0 && g.endurance >= 1000;
}

/// A second try tells a passing fault from a torn word, which fails for ever.
inline bool read(const gw_flash& flash, uint32_t offset, uint8_t* bytes, uint32_t size) {
  for (int attempt = 0; attempt < 2; ++attempt) {
    if (flash.read(flash.context, offset, bytes, size)) return true;
  }
  return false;
}

}  // namespace gaugeway::record
