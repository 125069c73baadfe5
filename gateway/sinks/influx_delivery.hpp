#pragma once

#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "base/feed.hpp"
#include "sinks/influx_reply.hpp"

namespace gaugeway::sinks {

/// Gets one batch into a server that may refuse parts of it. No I/O.
///
/// A refused request is bisected down to its bad lines. In a long run of bad lines a few stand
/// for the others with the same fields, which bounds the requests. A refusal that does not blame
/// the lines counts against them only if the server takes others: otherwise it is `held`.
class Delivery {
 public:
  struct Refused {
    std::string text;  ///< Holds the refused lines, and others if the server did not say which.
    Reply reply;
    size_t count = 0;
  };

  /// Sends at most `max_lines` in a request.
  Delivery(const Batch& batch, size_t max_lines);
  Delivery(const Delivery&) = delete;
  Delivery& operator=(const Delivery&) = delete;

  /// There is nothing more to send.
  bool finished() const { return pending_.empty(); }

  /// The body of the next request.
  std::string next();

  /// Takes the reply to `next`, unless that says to try later, when it returns false.
  bool answer(const Reply& reply);

  /// Once it has finished: the lines may be innocent, so the batch is to be kept.
  bool held() const { return doubt_ && (!accepted_ || doubt_in_bulk_); }

  bool accepted_any() const { return accepted_; }
  const std::vector<Refused>& refused() const { return refused_; }

  /// Lower than it was given if the server found a request too large.
  size_t max_lines() const { return max_lines_; }

 private:
  using Lines = std::vector<std::string_view>;
  struct Part {
    Lines lines;
    int trials_left = 0;   ///< If not 0, its lines are being tried one at a time.
    bool uniform = false;  ///< All its lines have the same measurement and fields.
  };

  size_t trial_index() const;
  void answer_trial(const Reply& reply, bool accepted);
  void accept(const Reply& reply);
  void refuse(const Reply& reply);
  void halve();
  void split_by_fields();
  void set_aside(const Lines& lines, const Reply& reply, size_t count);

  std::string text_;
  std::deque<Part> pending_;  ///< Views of `text_`.
  size_t max_lines_;
  size_t given_max_lines_;
  std::vector<Refused> refused_;
  int bad_in_a_row_ = 0;
  std::string_view witness_;  ///< A line that the server has stored.
  bool confirming_ = false;
  bool accepted_ = false;
  bool doubt_ = false;          ///< A line was refused without being blamed.
  bool doubt_in_bulk_ = false;  ///< So were many, and nothing was accepted afterwards.
};

}  // namespace gaugeway::sinks
