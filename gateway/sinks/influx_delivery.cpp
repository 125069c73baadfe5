#include "sinks/influx_delivery.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <iterator>
#include <map>

#include "sinks/line_protocol.hpp"

namespace gaugeway::sinks {
namespace {

using Kind = Reply::Kind;
using Lines = std::vector<std::string_view>;
constexpr size_t kNone = std::string_view::npos;

/// This many bad lines in a row are a run, in which `kTrials` lines stand for a part.
constexpr int kRun = 8;
constexpr int kTrials = 5;
constexpr size_t kMaxRefusals = 16;
constexpr size_t kRoomForALine = 320;

std::string join(const Lines& lines) {
  size_t size = 0;
  for (const std::string_view line : lines) size += line.size() + 1;
  std::string text;
  text.reserve(size);
  for (const std::string_view line : lines) text.append(line) += '\n';
  return text;
}

int64_t number_at(std::string_view text) {
  int64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

/// What follows the first `before`, up to the next double quote.
std::string_view quoted_after(std::string_view text, std::string_view before) {
  const size_t at = text.find(before);
  if (at == kNone) return {};
  text.remove_prefix(at + before.size());
  return text.substr(0, text.find('"'));
}

/// The measurement and the names of the fields, as "measurement,field=,field=,".
std::string fields_of(std::string_view line) {
  std::string names(line.substr(0, line.find(',') + 1));
  size_t key = kNone;
  bool quoted = false;
  for (size_t i = 0; i < line.size(); ++i) {
    const char c = line[i];
    if (c == '\\') {
      ++i;
    } else if (key == kNone) {
      if (c == ' ') key = i + 1;
    } else if (c == '"') {
      quoted = !quoted;
    } else if (!quoted && c == ',') {
      key = i + 1;
    } else if (!quoted && c == '=') {
      names.append(line.substr(key, i + 1 - key)) += ',';
    }
  }
  return names;
}

/// The lines of a partial write that fit the server's complaint.
Lines suspects(Lines lines, std::string_view message, size_t dropped) {
  const std::string_view field = quoted_after(message, "input field \"");
  if (!field.empty()) {
    const std::string measurement = fmt::format("{},", quoted_after(message, "measurement \""));
    const std::string name = fmt::format(",{}=,", field);
    std::erase_if(lines, [&](std::string_view line) {
      return !line.starts_with(measurement) || fields_of(line).find(name) == kNone;
    });
  } else if (message.find("beyond retention policy") != kNone) {
    std::ranges::stable_sort(lines, {}, [](std::string_view line) {
      return number_at(line.substr(line.rfind(' ') + 1));
    });
    lines.resize(std::min(dropped, lines.size()));
  } else {
    Lines quoted;
    constexpr std::string_view kBefore = "unable to parse '";
    for (size_t at = message.find(kBefore); at != kNone; at = message.find(kBefore, at + 1)) {
      const std::string_view rest = message.substr(at + kBefore.size());
      const auto line = std::ranges::find(lines, rest.substr(0, rest.find("': ")));
      if (line != lines.end()) quoted.push_back(*line);
    }
    return quoted;
  }
  return lines;
}

}  // namespace

Delivery::Delivery(const Batch& batch, size_t max_lines)
    : max_lines_(max_lines), given_max_lines_(max_lines) {
  size_t count = batch.findings.size();
  for (const auto& samples : batch.samples) count += samples.records.size();
  // Room that is never written takes no memory, whereas growing would copy the text.
  text_.reserve(count * kRoomForALine);
  for (const auto& [device, records] : batch.samples) {
    for (const Record& record : records) append_line(text_, device, record);
  }
  for (const auto& [device, finding] : batch.findings) append_line(text_, device, finding);
  Lines lines;
  lines.reserve(count);
  for (std::string_view rest = text_; !rest.empty(); rest.remove_prefix(lines.back().size() + 1)) {
    lines.push_back(rest.substr(0, rest.find('\n')));
  }
  if (!lines.empty()) pending_.push_back({std::move(lines)});
}

std::string Delivery::next() {
  if (pending_.front().trials_left > 0) return join({pending_.front().lines[trial_index()]});
  while (pending_.front().lines.size() > max_lines_) halve();
  return join(pending_.front().lines);
}

/// Spread evenly, from the newest line to the oldest.
size_t Delivery::trial_index() const {
  const Part& part = pending_.front();
  return (part.lines.size() - 1) * (part.trials_left - 1) / (kTrials - 1);
}

bool Delivery::answer(const Reply& reply) {
  if (reply.kind > Kind::kTooLarge) return false;
  const bool accepted = reply.kind == Kind::kStored || reply.kind == Kind::kPartial;
  const Part& part = pending_.front();
  if (reply.kind == Kind::kStored) witness_ = part.lines[part.trials_left > 0 ? trial_index() : 0];
  if (accepted) {
    accepted_ = true;
    doubt_in_bulk_ = false;
  }
  if (confirming_) {
    pending_.pop_front();
  } else if (part.trials_left > 0) {
    answer_trial(reply, accepted);
  } else if (accepted) {
    accept(reply);
  } else {
    refuse(reply);
  }
  // A line that was stored before tells whether the server has since begun to refuse everything.
  if (pending_.empty() && doubt_in_bulk_ && !witness_.empty() && !confirming_) {
    confirming_ = true;
    pending_.push_back({{witness_}});
  }
  return true;
}

void Delivery::accept(const Reply& reply) {
  if (const Lines& lines = pending_.front().lines; reply.kind == Kind::kPartial) {
    // 1.x does not count the lines that it cannot parse.
    const size_t at = reply.message.rfind("dropped=");
    const int64_t claimed = at == kNone ? 0 : number_at(reply.message.substr(at + 8, 18));
    const size_t dropped = std::clamp<int64_t>(claimed, 0, std::ssize(lines));
    const Lines known = suspects(lines, reply.message, dropped);
    const size_t count = std::max<size_t>(dropped > 0 ? dropped : known.size(), 1);
    set_aside(known.size() >= count ? known : lines, reply, count);
  }
  bad_in_a_row_ = 0;
  pending_.pop_front();
}

void Delivery::answer_trial(const Reply& reply, bool accepted) {
  Part& part = pending_.front();
  if (accepted) {
    const auto line = part.lines.begin() + static_cast<ptrdiff_t>(trial_index());
    if (reply.kind == Kind::kPartial) set_aside({*line}, reply, 1);
    part.lines.erase(line);
    part.trials_left = 0;
    halve();
  } else if (--part.trials_left == 0) {
    const bool unexplained = reply.kind != Kind::kBadLines;
    doubt_ |= unexplained;
    doubt_in_bulk_ |= unexplained;
    set_aside(part.lines, reply, part.lines.size());
    pending_.pop_front();
  }
}

void Delivery::refuse(const Reply& reply) {
  Part& part = pending_.front();
  const size_t size = part.lines.size();
  const bool in_run = bad_in_a_row_ >= kRun;
  if (size == 1) {
    // One line that is too large says nothing about how many others fit.
    if (reply.kind == Kind::kTooLarge) max_lines_ = given_max_lines_;
    doubt_ |= reply.kind != Kind::kBadLines;
    ++bad_in_a_row_;
    set_aside(part.lines, reply, 1);
    pending_.pop_front();
  } else if (reply.kind == Kind::kTooLarge && !in_run) {
    max_lines_ = (size + 1) / 2;
  } else if (!part.uniform) {
    split_by_fields();
    if (pending_.front().lines.size() == size) refuse(reply);
  } else if (size > kTrials && (in_run || (reply.kind == Kind::kUnexplained && !accepted_))) {
    part.trials_left = kTrials;
  } else {
    halve();
  }
}

void Delivery::halve() {
  Part& second = pending_.front();
  const auto middle = second.lines.begin() + (std::ssize(second.lines) + 1) / 2;
  Part first{{second.lines.begin(), middle}, 0, second.uniform};
  second.lines.erase(second.lines.begin(), middle);
  pending_.push_front(std::move(first));
}

void Delivery::split_by_fields() {
  std::map<std::string, size_t> places;
  std::vector<Part> parts;
  for (const std::string_view line : pending_.front().lines) {
    const auto [place, added] = places.emplace(fields_of(line), parts.size());
    if (added) parts.push_back({{}, 0, true});
    parts[place->second].lines.push_back(line);
  }
  pending_.pop_front();
  pending_.insert(pending_.begin(), std::move_iterator(parts.begin()),
                  std::move_iterator(parts.end()));
}

void Delivery::set_aside(const Lines& lines, const Reply& reply, size_t count) {
  const bool same = !refused_.empty() && refused_.back().reply.cause == reply.cause;
  if (!same && refused_.size() < kMaxRefusals) refused_.push_back({"", reply});
  refused_.back().text += join(lines);
  refused_.back().count += count;
}

}  // namespace gaugeway::sinks
