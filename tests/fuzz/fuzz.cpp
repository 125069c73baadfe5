#include "fuzz/fuzz.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <stdexcept>

#include "gaugeway/protocol/crc.hpp"

namespace gaugeway::fuzz {

void broken(const char* property, const char* file, int line) {
  throw std::logic_error(fmt::format("{}:{}: this does not hold: {}", file, line, property));
}

std::string_view as_text(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

ByteView as_bytes(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

void Input::fill(void* value, size_t size) {
  size = std::min(size, rest_.size());
  std::copy_n(rest_.begin(), size, static_cast<uint8_t*>(value));
  rest_ = rest_.subspan(size);
}

Bytes Input::bytes(size_t most) {
  Bytes taken(std::min(most, rest_.size()));
  fill(taken.data(), taken.size());
  return taken;
}

std::string Input::section() {
  std::string taken(as_text(rest_).substr(0, as_text(rest_).find('\f')));
  rest_ = rest_.subspan(std::min(taken.size() + 1, rest_.size()));
  return taken;
}

std::string_view Input::text() {
  const std::string_view taken = as_text(rest_);
  rest_ = {};
  return taken;
}

Seed& Seed::add(const Seed& more) {
  content += more.content;
  return *this;
}

bool run(const Target& target, ByteView input) {
  Input rest(input);
  const auto part = std::ranges::find(target, rest.take<char>(), &Part::letter);
  return part != target.end() && part->run(rest);
}

std::vector<std::string> seeds_of(const Target& target) {
  std::vector<std::string> inputs;
  for (const Part& part : target) {
    for (const Seed& seed : part.seeds()) inputs.push_back(part.letter + seed.content);
  }
  return inputs;
}

MemoryFile::MemoryFile(std::string_view content) : descriptor_(memfd_create("input", MFD_CLOEXEC)) {
  REQUIRE(content.empty() ||
          write(descriptor_, content.data(), content.size()) == std::ssize(content));
}

MemoryFile::~MemoryFile() {
  close(descriptor_);
}

std::string MemoryFile::path() const {
  return fmt::format("/proc/self/fd/{}", descriptor_);
}

Bytes sealed(Bytes bytes) {
  const uint32_t crc = ~protocol::crc32(UINT32_MAX, bytes.data(), bytes.size());
  for (unsigned shift = 0; shift < 32; shift += 8)
    bytes.push_back(static_cast<uint8_t>(crc >> shift));
  return bytes;
}

}  // namespace gaugeway::fuzz
