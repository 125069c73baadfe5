#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>

namespace gaugeway::import {

/// What a column holds.
enum class Role {
  kTime,  ///< Elapsed, or the time of day beside a date.
  kDate,
  kStepTime,
  kVoltage,
  kCurrent,
  kTemperature,
  kState,
  kStep,
  kCycle,
  kCapacity,
  kChargeMoved,  ///< Since the row before: all that some BioLogic files say of the current.
  kDevice,
  // The other fields of our own exports.
  kSoc,
  kCharge,
  kSoh,
  kPowerState,
  kStatusFlags,
  kCycleCount,
  kUptime,
  kVersion,
  kExtension,
};
inline constexpr size_t kRoles = static_cast<size_t>(Role::kExtension) + 1;

enum class DateOrder { kDayFirst, kMonthFirst, kYearFirst };

/// What the user has said. The file must show whatever is empty.
struct Options {
  std::filesystem::path file;
  std::string device;
  std::optional<int64_t> start_wall_ms;
  std::map<Role, std::string> columns;  ///< A heading, or a number from 1.
  std::map<Role, std::string> units;
  std::optional<bool> positive_is_charge;
  std::optional<char> separator;
  std::optional<char> decimal_mark;
  std::optional<std::string> encoding;
  std::optional<DateOrder> date_order;
  std::optional<int64_t> utc_offset_ms;
  std::optional<std::string> source_device;
  bool skip_bad_rows = false;
  bool dry_run = false;
};

/// What turns a value in `unit` into ms, mV, mA, °C or mAh: first the offset, then the factor.
struct Scale {
  const char* unit = "";
  double factor = 1;
  double offset = 0;
};

/// Empty if the role has no such unit. Letter case does not matter.
std::optional<Scale> find_unit(Role role, std::string_view unit);

}  // namespace gaugeway::import
