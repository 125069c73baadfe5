#pragma once

// A description is lines of "name = value". The fixtures hold such lines, so a name keeps its
// meaning and its spelling for ever. New ones may be added.

#include <fmt/core.h>

#include <chrono>
#include <optional>
#include <ranges>
#include <string>
#include <string_view>
#include <variant>

namespace gaugeway::test {

template <typename T>
std::string shown(const T& value) {
  if constexpr (std::is_convertible_v<T, std::string>) {
    return '"' + std::string(value) + '"';
  } else if constexpr (std::is_enum_v<T>) {
    return shown(static_cast<int>(value));
  } else if constexpr (requires { value.has_value(); }) {
    return value ? shown(*value) : "-";
  } else if constexpr (requires { value.to_string(); }) {
    return value.to_string();
  } else if constexpr (requires { value.valueless_by_exception(); }) {
    return std::visit([](const auto& held) { return shown(held); }, value);
  } else if constexpr (std::is_same_v<T, std::chrono::milliseconds>) {
    return fmt::format("{} ms", value.count());
  } else if constexpr (std::ranges::range<const T>) {
    std::string text;
    for (const auto& each : value) text += (text.empty() ? "" : " ") + shown(each);
    return '[' + text + ']';
  } else if constexpr (std::is_floating_point_v<T>) {
    // Unlike a whole number, whatever its value.
    return fmt::format("{}f", value);
  } else {
    return fmt::format("{}", value);
  }
}

/// Prints the lines whose names start alike.
class Lines {
 public:
  explicit Lines(std::string prefix = "") : prefix_(std::move(prefix)) {}

  template <typename T>
  Lines under(const T& part) const {
    return Lines(fmt::format("{}{}/", prefix_, part));
  }

  template <typename Name, typename... Values>
  void operator()(const Name& name, const Values&... values) const {
    std::string text;
    ((text += ' ' + shown(values)), ...);
    fmt::print("{}{} ={}\n", prefix_, name, text);
  }

 private:
  std::string prefix_;
};

}  // namespace gaugeway::test
