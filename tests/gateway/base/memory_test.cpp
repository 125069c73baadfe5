#include "base/memory.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/descriptor.hpp"

namespace gaugeway::memory {
namespace {

/// By the top bit of its entry in the page map.
bool is_mapped(const volatile char* page) {
  const Descriptor map(open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC));
  const auto index = static_cast<off_t>(reinterpret_cast<uintptr_t>(page) / getpagesize());
  uint64_t entry = 0;
  EXPECT_EQ(pread(map.get(), &entry, sizeof entry, index * 8), 8);
  return entry >> 63U != 0;
}

TEST(Memory, AFilesPageIsReleasedUnlessItWasChanged) {
  const Descriptor file(open("/proc/self/exe", O_RDONLY | O_CLOEXEC));
  const auto map_page = [&file](int protection) {
    return static_cast<char*>(mmap(nullptr, 1, protection, MAP_PRIVATE, file.get(), 0));
  };
  const volatile char* plain = map_page(PROT_READ);
  char* changed = map_page(PROT_READ | PROT_WRITE);
  changed[1] = 'x';
  ASSERT_EQ(mprotect(changed, 1, PROT_READ), 0);
  ASSERT_TRUE(plain[1] == 'E' && is_mapped(plain));

  release_unchanged_pages();
  EXPECT_FALSE(is_mapped(plain));
  EXPECT_TRUE(plain[1] == 'E');
  EXPECT_EQ(changed[1], 'x');
}

}  // namespace
}  // namespace gaugeway::memory
