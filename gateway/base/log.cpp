#include "base/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/ansicolor_sink.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <map>
#include <utility>

#include "base/text.hpp"

namespace gaugeway::log {
namespace {

/// The variable is inherited, so it counts only if it names this very stream.
bool stderr_is_journal() {
  const char* named = std::getenv("JOURNAL_STREAM");
  struct stat stream {};
  return named != nullptr && fstat(STDERR_FILENO, &stream) == 0 &&
         named == fmt::format("{}:{}", stream.st_dev, stream.st_ino);
}

struct State {
  State() {
    logger.set_level(spdlog::level::debug);
    logger.set_pattern(journal ? "%v" : "%Y-%m-%dT%H:%M:%S.%eZ %^%l%$: %v",
                       spdlog::pattern_time_type::utc);
  }

  bool journal = stderr_is_journal();  ///< It adds the time, and takes the level from a prefix.
  Level level = Level::kInfo;
  spdlog::logger logger{"", std::make_shared<spdlog::sinks::ansicolor_stderr_sink_st>()};
  std::function<void(Level, std::string_view)> writer;
  std::map<const char*, RateLimit> limits;  ///< By the address of the format string.
};

State& state() {
  static State instance;
  return instance;
}

Instant steady_now() {
  return Instant{std::chrono::floor<Millis>(std::chrono::steady_clock::now().time_since_epoch())};
}

}  // namespace

void set_level(Level level) {
  state().level = level;
}

void redirect(std::function<void(Level, std::string_view)> writer) {
  state().writer = std::move(writer);
  state().limits.clear();
}

std::optional<uint64_t> RateLimit::admit(Instant now) {
  full_at_ = std::max(full_at_, now);
  if (full_at_ - now > (kBurst - 1) * kRefill) {
    ++left_out_;
    return std::nullopt;
  }
  full_at_ += kRefill;
  return std::exchange(left_out_, 0);
}

void write(Level level, fmt::string_view format, fmt::format_args args) {
  State& log = state();
  if (level < log.level) return;
  std::optional<uint64_t> left_out = 0;
  if (level != Level::kDebug) left_out = log.limits[format.data()].admit(steady_now());
  if (!left_out) return;
  std::string text = printable(fmt::vformat(format, args));
  if (*left_out > 0) text += fmt::format(" ({} similar messages left out)", *left_out);
  if (log.writer) {
    log.writer(level, text);
    return;
  }
  constexpr const char* kPriorities[] = {"<7>", "<6>", "<4>", "<3>"};
  if (log.journal) text.insert(0, kPriorities[static_cast<size_t>(level)]);
  constexpr spdlog::level::level_enum kLevels[] = {spdlog::level::debug, spdlog::level::info,
                                                   spdlog::level::warn, spdlog::level::err};
  log.logger.log(kLevels[static_cast<size_t>(level)], spdlog::string_view_t(text));
}

}  // namespace gaugeway::log
