#pragma once

// Properties and seeds that several of the gateway's targets share.

#include "base/record.hpp"
#include "fuzz/fuzz.hpp"

namespace gaugeway::analytics {
class Analyzer;
}

namespace gaugeway::fuzz {

/// The text is one line that is safe to show. Returns false, for a part to pass on.
bool check_refusal(std::string_view message);

/// Its numbers are finite, and it is one line of line protocol.
void check_finding(const Finding& finding);

/// Every answer can be given, and is within its range.
void check_answers(const analytics::Analyzer& analyzer);

/// Coarse samples of a 1,000 mAh cell that fades.
std::vector<Record> cycling(int cycles);

/// A version 4 packet of the record.
protocol::Packet to_packet(const Record& record);

}  // namespace gaugeway::fuzz
