#pragma once

#include "base/record.hpp"
#include "store/scratch.hpp"

namespace gaugeway::store {

/// Records that wait on the disk until it is known where they belong. Everything throws Fault.
class Spool {
 public:
  /// Goes through the records in order. The spool must outlive it, and not grow meanwhile.
  class Cursor {
   public:
    explicit Cursor(const Spool& spool) : spool_(spool) {}

    /// Null at the end. It lasts until `advance`.
    Record* get();
    void advance() { ++index_; }

   private:
    const Spool& spool_;
    int64_t offset_ = 0;
    std::vector<Record> run_;
    size_t index_ = 0;
    bool in_tail_ = false;
  };

  explicit Spool(const std::filesystem::path& data_dir) : file_(data_dir) {}

  void append(const Record& record);

  int64_t size() const { return size_; }
  /// These need a record.
  const Record& first() const { return first_; }
  const Record& last() const { return tail_.back(); }

 private:
  Scratch file_;
  std::vector<Record> tail_;
  Record first_;
  int64_t size_ = 0;
};

}  // namespace gaugeway::store
