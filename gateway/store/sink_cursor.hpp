#pragma once

#include <map>
#include <string>
#include <vector>

#include "store/series.hpp"

namespace gaugeway::store {

/// How far one sink has come. It is committed together with the samples.
struct SinkCursor {
  /// Part of the format. A sink that takes nothing was removed, and resumes if it comes back.
  enum class Takes { kAll, kFindings, kNothing };

  std::map<DeviceId, RangeSet> done;  ///< Delivered, set aside or lost.
  int64_t revision = 0;               ///< Of the last finding that is done.
  int64_t lost = 0;                   ///< Samples that the size cap or damage took first.
  int64_t set_aside = 0;              ///< Points that the server refused for good.
  Takes takes = Takes::kAll;
  RangeSet past;  ///< The revisions of findings that are not news to it.

  /// The samples among those that wait for this sink.
  int64_t missing(DeviceId device, Range numbers) const;
  /// The committed samples that are not done.
  int64_t backlog(const SeriesMap& series) const;
};

using SinkCursors = std::map<std::string, SinkCursor>;

SinkCursors load_cursors(Database& db);
void save_cursor(Database& db, const std::string& sink, const SinkCursor& cursor);

/// What a server refused, in its own words and ours.
struct Refusal {
  std::string sink;
  std::string reason;
  std::string text;
};

inline constexpr int64_t kRefusalsKept = 1000;

/// Only the newest kRefusalsKept stay.
void save_refusal(Database& db, const Refusal& refusal);
/// Newest first.
std::vector<Refusal> load_refusals(Database& db, const std::string& sink, int64_t limit);

}  // namespace gaugeway::store
