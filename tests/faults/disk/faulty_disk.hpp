#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "faults/disk/chance.hpp"

struct sqlite3_vfs;

namespace gaugeway::faults {

/// While it lives, SQLite's files are on this disk in memory, which tells what a program has
/// written from what would outlast a power cut. It has no locks, so connections must take turns.
class FaultyDisk {
 public:
  enum class Trouble {
    kNone,
    kFull,          ///< Files can grow by a few more pages in all, and then not.
    kFailedWrites,  ///< Some writes stop part of the way, with an error.
    /// Some syncs fail. As on Linux, what they were to save may still be read, but no later sync
    /// saves it.
    kFailedSyncs,
  };

  explicit FaultyDisk(uint64_t seed);
  FaultyDisk(const FaultyDisk&) = delete;
  FaultyDisk& operator=(const FaultyDisk&) = delete;
  ~FaultyDisk();

  void set_trouble(Trouble trouble);
  Trouble trouble() const { return trouble_; }

  /// Only that one, and it saves nothing.
  void fail_next_sync() { fails_next_sync_ = true; }

  /// The program is killed: nothing that it does changes a file until `revive`.
  void kill() { killed_ = true; }
  /// The same, part of the way through the write or the sync after `operations` more.
  void kill_after(int64_t operations, std::function<void()> on_kill = {});
  bool killed() const { return killed_; }
  void revive();

  /// Each sector that was written and not synced is kept, dropped or torn, whatever their order.
  /// No connection may be open.
  void cut_power();

  /// How often each fault has had an effect, by its name.
  const std::map<std::string, int64_t>& counts() const { return counts_; }

 private:
  struct File;
  struct Calls;

  /// Counts an operation. False if the program is dead, or dies in it.
  bool survives();
  int write(File& file, std::string_view bytes, size_t offset);
  int truncate(File& file, size_t size);
  int sync(File& file);

  Chance chance_;
  std::unique_ptr<sqlite3_vfs> vfs_;
  std::map<std::string, std::shared_ptr<File>> files_;
  Trouble trouble_ = Trouble::kNone;
  int64_t failing_percent_ = 0;
  bool fails_next_sync_ = false;
  size_t room_ = 0;
  int64_t operations_left_ = -1;
  std::function<void()> on_kill_;
  bool killed_ = false;
  std::map<std::string, int64_t> counts_;
};

}  // namespace gaugeway::faults
