#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/record.hpp"

namespace gaugeway::notify {

/// Writes a JSON object, in the order of the calls. Text is made printable.
class JsonObject {
 public:
  JsonObject& raw(std::string_view key, std::string_view json);
  /// Empty text is null.
  JsonObject& text(std::string_view key, std::string_view value);
  JsonObject& flag(std::string_view key, std::optional<bool> value);
  /// In RFC 3339.
  JsonObject& time(std::string_view key, std::optional<int64_t> wall_ms);
  JsonObject& field(const Field& field);
  /// The field `name` of `finding`, or null if there is no such finding or field.
  JsonObject& field(std::string_view key, const std::optional<Finding>& finding,
                    std::string_view name);
  /// Every one of `kSampleFields`.
  JsonObject& sample(const analytics::Sample& sample);

  std::string finish() const { return '{' + members_ + '}'; }

 private:
  std::string members_;
};

}  // namespace gaugeway::notify
