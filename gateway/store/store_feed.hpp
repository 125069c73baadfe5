#pragma once

#include <filesystem>

#include "base/feed.hpp"
#include "store/memo.hpp"
#include "store/sink_cursor.hpp"

namespace gaugeway::store {

/// Serves one sink from the store's committed data. The Store owns it and commits its changes.
class StoreFeed final : public Feed {
 public:
  struct Parts {
    const std::filesystem::path& file;
    Database& db;
    const std::map<DeviceId, Device>& devices;
    SeriesMap& series;
    SinkCursor& cursor;
    /// The disk surely has the times that are in memory, and tells a run that follows a kill to
    /// keep them, because some may have left.
    bool& feeding;
  };

  /// Throws Fault.
  StoreFeed(const std::string& sink, const Parts& parts)
      : sink_(sink), store_(parts), memo_(parts.db, sink) {}

  /// Throws Fault.
  void set_takes(SinkCursor::Takes takes);

  Memo& memo() { return memo_; }

  /// That finding of the batch that is out was imported, or found while the sink was not
  /// configured.
  bool is_past(size_t finding) const { return out_past_.at(finding); }

  /// Nothing of the batch that is out has been sent, so delivering it fixes no times.
  void keep_times_free() { times_are_free_ = true; }

  Result<Batch> take(size_t limit) override;
  void delivered() override;
  void give_back(bool may_have_arrived) override;
  void set_aside(std::string_view text, std::string_view reason, size_t count) override;

  /// Fixes the times of the batch that is out, if there is one.
  void settle_batch();

  bool changed() const { return changed_ || memo_.changed(); }
  void save() const;
  void mark_saved();

 private:
  struct Slice {
    DeviceId device = 0;
    Range numbers;
    int64_t unreadable = 0;
  };

  /// Which of the committed samples may leave.
  enum class Reach { kAll, kSettled, kSettledOnDisk };

  int64_t end_of(const Series& series, Reach reach) const;
  std::vector<Slice> choose(int64_t limit, Reach reach);
  Batch load(int64_t limit, Reach reach);
  /// Makes `feeding` true, unless the disk refuses.
  bool note_feeding() const;

  std::string sink_;
  Parts store_;
  Memo memo_;
  bool changed_ = true;
  std::vector<Refusal> refusals_;

  std::vector<Slice> out_;
  std::vector<DeviceId> out_finding_devices_;
  std::vector<bool> out_past_;
  int64_t out_revision_ = 0;
  DeviceId last_served_ = 0;
  bool resending_ = false;
  bool times_are_free_ = false;
};

}  // namespace gaugeway::store
