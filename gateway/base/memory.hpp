#pragma once

// What keeps a long-lived process small. Each is advice, and may do nothing.

namespace gaugeway::memory {

/// From now on a large buffer goes back to the system when it is freed.
void return_large_buffers();

/// Gives the system the heap's free pages.
void return_free_pages();

/// Unmaps the unchanged pages of the program and its libraries. Most were needed only to link and
/// to start; they stay in the kernel's cache, and those in use are mapped again when touched.
void release_unchanged_pages();

}  // namespace gaugeway::memory
