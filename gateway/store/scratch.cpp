#include "store/scratch.hpp"

#include <fcntl.h>

#include <cstdlib>
#include <cstring>

namespace gaugeway::store {
namespace {

constexpr uint32_t kMaxFrameBytes = uint32_t{16} << 20U;

[[noreturn]] void throw_errno() {
  const bool full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
  throw Fault(full ? Fault::Kind::kFull : Fault::Kind::kDenied, std::strerror(errno));
}

void write_all(const Descriptor& file, const void* data, size_t size) {
  for (size_t done = 0; done < size;) {
    const ssize_t written = write(file.get(), static_cast<const char*>(data) + done, size - done);
    if (written < 0) throw_errno();
    done += written;
  }
}

}  // namespace

Scratch::Scratch(std::filesystem::path folder) {
  std::error_code ignored;
  folder = std::filesystem::absolute(folder, ignored);
  while (!std::filesystem::exists(folder, ignored) && folder.has_relative_path()) {
    folder = folder.parent_path();
  }
  // For the dry run of a user who may only read the store.
  if (access(folder.c_str(), W_OK) != 0 && errno == EACCES) folder = "/var/tmp";
  file_ = Descriptor(open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600));
  if (file_) return;
  // FAT and NFS have no nameless files.
  std::string name = folder / "import-XXXXXX";
  file_ = Descriptor(mkostemp(name.data(), O_CLOEXEC));
  if (!file_) throw_errno();
  unlink(name.c_str());
}

void Scratch::append(ByteView frame) {
  const auto size = static_cast<uint32_t>(frame.size());
  write_all(file_, &size, sizeof size);
  write_all(file_, frame.data(), frame.size());
}

bool Scratch::read(int64_t& offset, Bytes& frame) const {
  uint32_t size = 0;
  const ssize_t header = pread(file_.get(), &size, sizeof size, offset);
  if (header == 0) return false;
  frame.resize(std::min(size, kMaxFrameBytes));
  if (header != sizeof size ||
      pread(file_.get(), frame.data(), frame.size(), offset + header) != ssize_t{size}) {
    throw Fault(Fault::Kind::kOther, "an import's scratch file cannot be read back");
  }
  offset += header + size;
  return true;
}

}  // namespace gaugeway::store
