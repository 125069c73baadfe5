#include "store/spool.hpp"

#include "store/sample_codec.hpp"

namespace gaugeway::store {
namespace {

/// Short enough for the codec's work to stay in the processor's cache.
constexpr size_t kRunSamples = 256;

}  // namespace

void Spool::append(const Record& record) {
  if (tail_.size() == kRunSamples) {
    Bytes run;
    encode_samples(tail_, 0, run);
    file_.append(run);
    tail_.clear();
  }
  if (size_++ == 0) first_ = record;
  tail_.push_back(record);
}

Record* Spool::Cursor::get() {
  if (index_ == run_.size() && !in_tail_) {
    Bytes frame;
    in_tail_ = !spool_.file_.read(offset_, frame);
    run_ = in_tail_ ? spool_.tail_ : decode_samples(frame, 0);
    index_ = 0;
  }
  return index_ < run_.size() ? &run_[index_] : nullptr;
}

}  // namespace gaugeway::store
