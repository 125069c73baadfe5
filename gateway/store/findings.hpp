#pragma once

#include <string_view>
#include <vector>

#include "base/record.hpp"
#include "store/devices.hpp"

namespace gaugeway::store {

struct StoredFinding {
  int64_t revision = 0;  ///< Rises with each finding that is added or replaced.
  DeviceId device = 0;
  Finding finding;
};

Bytes encode_fields(const std::vector<Field>& fields);
/// Leaves out a real that is not finite, as unknown.
std::vector<Field> decode_fields(ByteView bytes);

void save_finding(Database& db, DeviceId device, const Finding& finding);

/// Those of one kind that have not ended before `since_wall_ms`, oldest first.
std::vector<Finding> load_findings(Database& db, DeviceId device, std::string_view kind,
                                   int64_t since_wall_ms);
int64_t count_findings(Database& db, DeviceId device, std::string_view kind, int64_t since_wall_ms);

std::optional<Finding> load_newest_finding(Database& db, DeviceId device, std::string_view kind);

std::vector<StoredFinding> findings_after(Database& db, int64_t revision, int64_t limit);
/// 0 if there is no finding.
int64_t newest_revision(Database& db);
int64_t count_findings_after(Database& db, int64_t revision);

/// Moves the wall time of each start and end from `from_clock_ms` on.
void shift_findings(Database& db, DeviceId device, int64_t from_clock_ms, int64_t step_ms);

}  // namespace gaugeway::store
