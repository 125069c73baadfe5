#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/result.hpp"

namespace gaugeway::import {

/// What an import found and did. Its texts are printable.
struct Report {
  struct Column {
    std::string role;
    std::string heading;
    std::string unit;
  };

  std::string format;
  bool gzipped = false;
  std::string encoding = "UTF-8";
  std::optional<char> separator;
  std::optional<char> decimal_mark;
  std::vector<Column> columns;
  std::optional<bool> positive_is_charge;  ///< Empty without a current, or if it has no sign.
  std::string sign_basis;                  ///< Empty without a current.
  std::string time_basis;

  bool is_table = false;  ///< Of cycles, which the counts then are, rather than of samples.
  int64_t rows = 0;
  int64_t skipped = 0;
  int64_t added = 0;
  int64_t already_stored = 0;
  std::optional<int64_t> first_wall_ms;
  std::optional<int64_t> last_wall_ms;
  std::vector<std::string> notes;
};

/// Unwinds an import. It never leaves this folder.
struct Refusal {
  Error error;
};

template <typename... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) {
  throw Refusal{fail(format, std::forward<Args>(args)...)};
}

template <typename T>
T or_refuse(Result<T> result) {
  if (!result) throw Refusal{result.error()};
  return std::move(*result);
}

}  // namespace gaugeway::import
