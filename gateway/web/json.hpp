#pragma once

// JSON that is written as it is built: an answer can hold tens of thousands of numbers.

#include <concepts>
#include <optional>
#include <string>
#include <string_view>

#include "analysis/findings.hpp"

namespace gaugeway::web {

/// The text of one value, which is complete at every step.
class Json {
 public:
  Json() = default;  ///< Null.
  Json(std::same_as<bool> auto value) : text_(value ? "true" : "false") {}
  template <std::integral Whole>
  requires(!std::same_as<Whole, bool>) Json(Whole value) : text_(std::to_string(value)) {}
  Json(double value);           ///< Null unless it is finite.
  Json(std::string_view text);  ///< Made printable.
  Json(const std::string& text) : Json(std::string_view(text)) {}
  Json(const char* text) : Json(std::string_view(text)) {}
  template <typename T>
  Json(const std::optional<T>& value) : Json(value ? Json(*value) : Json()) {}

  static Json object();
  static Json array();
  static Json time(std::optional<int64_t> wall_ms);
  /// Exactly `value` / 10^decimals.
  static Json decimal(std::optional<int64_t> value, int decimals);
  static Json unless_empty(std::string_view text) { return text.empty() ? Json() : Json(text); }

  /// For an object, which must not have the keys yet.
  Json& set(std::string_view key, const Json& value);
  Json& set(const analysis::Entries& entries);
  /// For an array.
  Json& add(const Json& value);

  std::string line() const { return text_ + '\n'; }

 private:
  Json& insert(std::string_view prefix, const Json& value);

  std::string text_ = "null";
};

}  // namespace gaugeway::web
