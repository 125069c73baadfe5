#pragma once

#include <algorithm>

#include "base/loop.hpp"
#include "base/text.hpp"
#include "gaugeway/flash.h"

namespace gaugeway::sim {

/// NOR flash that never fails, in pages of 512 bytes.
class Flash : Pinned {
 public:
  /// Takes the whole pages in `size`. Beyond 1,024 of them, the pages grow.
  explicit Flash(uint32_t size) {
    while (size / page_size_ > 1024) page_size_ *= 2;
    bytes_.assign(size - size % page_size_, 0xff);
  }

  const gw_flash* driver() const { return &driver_; }

 private:
  static uint8_t* at(void* self, uint32_t offset) {
    return &static_cast<Flash*>(self)->bytes_.at(offset);
  }
  static bool geometry(void* self, gw_flash_geometry* out) {
    const Flash& flash = *static_cast<Flash*>(self);
    *out = {.page_size = flash.page_size_,
            .page_count = static_cast<uint32_t>(flash.bytes_.size() / flash.page_size_),
            .write_size = 4,
            .endurance = 10'000};
    return true;
  }
  static bool read(void* self, uint32_t offset, void* data, uint32_t size) {
    if (size != 0) std::copy_n(at(self, offset), size, static_cast<uint8_t*>(data));
    return true;
  }
  static bool write(void* self, uint32_t offset, const void* data, uint32_t size) {
    for (uint32_t i = 0; i < size; ++i)
      *at(self, offset + i) &= static_cast<const uint8_t*>(data)[i];
    return true;
  }
  static bool erase(void* self, uint32_t offset, uint32_t size) {
    std::fill_n(at(self, offset), size, 0xff);
    return true;
  }

  uint32_t page_size_ = 512;
  Bytes bytes_;
  gw_flash driver_{geometry, read, write, erase, this};
};

}  // namespace gaugeway::sim
