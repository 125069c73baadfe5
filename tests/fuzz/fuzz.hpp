#pragma once

// A target is a list of parts, and an input's first byte is the letter of the part that gets the
// rest. docs/fuzzing.md describes them.

#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <vector>

/// States a property. A broken one throws std::logic_error, which the product never catches.
#define REQUIRE(...) \
  ((__VA_ARGS__) ? void() : gaugeway::fuzz::broken(#__VA_ARGS__, __FILE__, __LINE__))

namespace gaugeway::fuzz {

using Bytes = std::vector<uint8_t>;
using ByteView = std::span<const uint8_t>;

[[noreturn]] void broken(const char* property, const char* file, int line);

std::string_view as_text(ByteView bytes);
ByteView as_bytes(std::string_view text);

/// Hands out an input. Beyond its end, numbers are 0 and bytes are missing. Bytes are copies, so
/// that AddressSanitizer sees a read beyond them.
class Input {
 public:
  explicit Input(ByteView bytes) : rest_(bytes) {}

  bool done() const { return rest_.empty(); }

  template <typename T>
  T take() {
    T value{};
    fill(&value, sizeof value);
    return value;
  }
  template <typename T, size_t N>
  const T& pick(const T (&choices)[N]) {
    return choices[take<uint8_t>() % N];
  }

  Bytes bytes(size_t most);
  /// After its length, in 16 bits.
  Bytes piece() { return bytes(take<uint16_t>()); }
  /// Up to the next form feed.
  std::string section();
  Bytes rest() { return bytes(rest_.size()); }
  std::string_view text();

 private:
  void fill(void* value, size_t size);

  ByteView rest_;
};

/// Writes what Input reads.
struct Seed {
  Seed() = default;
  Seed(std::string text) : content(std::move(text)) {}
  Seed(const char* text) : content(text) {}
  Seed(ByteView bytes) : content(as_text(bytes)) {}

  template <typename T>
  Seed& put(const T& value) {
    content.append(reinterpret_cast<const char*>(&value), sizeof value);
    return *this;
  }
  Seed& add(const Seed& more);
  Seed& piece(ByteView bytes) { return put(static_cast<uint16_t>(bytes.size())).add(bytes); }

  std::string content;
};
using Seeds = std::vector<Seed>;

struct Part {
  char letter;
  /// Returns whether the parser accepted the input, as it must each seed.
  bool (*run)(Input& input);
  Seeds (*seeds)();
};
using Target = std::vector<Part>;

/// False if the input is refused, or is of no part.
bool run(const Target& target, ByteView input);
/// Whole inputs, each with its part's letter.
std::vector<std::string> seeds_of(const Target& target);

Target packets_target();
Target history_target();
Target import_target();
Target replies_target();
Target profiles_target();
Target record_target();
Target stored_target();
Target settings_target();

/// For a parser that takes a path.
class MemoryFile {
 public:
  explicit MemoryFile(std::string_view content);
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;
  ~MemoryFile();

  std::string path() const;

 private:
  int descriptor_;
};

/// Appends zlib's CRC-32 of the bytes.
Bytes sealed(Bytes bytes);

}  // namespace gaugeway::fuzz
