#include "store/fault.hpp"

namespace gaugeway::store {

Error Fault::explain(const std::filesystem::path& file) const {
  const std::string path = file.string();
  switch (kind_) {
    case Kind::kFull:
      return fail("the disk is full: cannot write {} ({}). Free some space", path, what());
    case Kind::kLocked:
      return fail(
          "the store {} is locked ({}). Stop the program that holds it, or choose another "
          "--data-dir",
          path, what());
    case Kind::kDamaged:
      return fail(
          "the store {} is damaged ({}), and is left as it is. Restore a backup, or move its "
          "folder aside to start afresh; `gaugeway export` saves what is still readable",
          path, what());
    case Kind::kNewer:
      return fail(
          "the store {} is from a newer version of Gaugeway ({}), and is left as it is. Upgrade, "
          "or choose another --data-dir",
          path, what());
    case Kind::kForeign:
      return fail(
          "{} is not a Gaugeway store ({}), and is left as it is. Choose another --data-dir", path,
          what());
    case Kind::kDenied:
      return fail(
          "cannot open the store {} ({}). Check the folder's owner and permissions, or choose "
          "another --data-dir",
          path, what());
    case Kind::kOther:
      break;
  }
  return fail("cannot use the store {} ({}). Check the disk's free space and the kernel's log",
              path, what());
}

}  // namespace gaugeway::store
