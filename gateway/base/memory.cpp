#include "base/memory.hpp"

#include <malloc.h>
#include <sys/mman.h>

#include <cstdint>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

namespace gaugeway::memory {
namespace {

struct Mapping {
  uintptr_t begin = 0;
  uintptr_t end = 0;
};

/// The private, read-only mappings of files that have no page of their own. A relocated table has
/// such pages, as has code with a breakpoint, and releasing those would undo the change.
std::vector<Mapping> unchanged_mappings() {
  std::vector<Mapping> unchanged;
  std::ifstream maps("/proc/self/smaps");
  Mapping mapping;
  bool candidate = false;
  for (std::string line; std::getline(maps, line);) {
    std::istringstream words(line);
    std::string first;
    std::string second;
    words >> first >> second;
    if (!first.ends_with(':')) {
      char dash = 0;
      std::istringstream range(first);
      candidate = (range >> std::hex >> mapping.begin >> dash >> mapping.end) &&
                  (second == "r--p" || second == "r-xp") && line.find(" /") != std::string::npos;
    } else if (first == "Anonymous:" || first == "Swap:") {
      candidate = candidate && second == "0";
    } else if (first == "VmFlags:" && candidate) {
      unchanged.push_back(mapping);
    }
  }
  return unchanged;
}

}  // namespace

void return_large_buffers() {
#ifdef __GLIBC__
  // It is the default, which otherwise rises to the size of the largest buffer ever freed.
  mallopt(M_MMAP_THRESHOLD, 128 << 10);
#endif
}

void return_free_pages() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

void release_unchanged_pages() {
  for (const auto [begin, end] : unchanged_mappings()) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel gives the address as text.
    madvise(reinterpret_cast<void*>(begin), end - begin, MADV_DONTNEED);
  }
}

}  // namespace gaugeway::memory
