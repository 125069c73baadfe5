"""Caps on a program's memory and processor time, past which it fails or is killed."""

import re
from dataclasses import dataclass

import pytest

from harness.process import BIN


def _built_with(setting):
    cache = BIN.parent / "CMakeCache.txt"
    found = cache.exists() and re.search(rf"^{setting}:\w+=(.*)", cache.read_text(), re.MULTILINE)
    return found[1] if found else ""


SANITIZED = "-fsanitize" in _built_with("CMAKE_CXX_FLAGS")
OPTIMISED = _built_with("CMAKE_BUILD_TYPE") != "Debug"

large = pytest.mark.skipif(not OPTIMISED, reason="too large for an unoptimised build")


@dataclass
class Cap:
    """Processor time does not grow with the machine's load, so its cap can be tight."""

    memory_mib: int = 64
    processor_s: int = 5

    def prefix(self):
        """Goes before a command, which keeps the process's id."""
        seconds = self.processor_s * (1 if OPTIMISED else 20)
        memory = [] if SANITIZED else [f"--data={self.memory_mib << 20}"]
        return ["prlimit", "--core=0", f"--cpu={seconds}", *memory, "--"]

    def environment(self):
        """A sanitizer maps terabytes, so AddressSanitizer itself watches what is resident."""
        return {"ASAN_OPTIONS": f"hard_rss_limit_mb={200 + 3 * self.memory_mib}:"
                                f"max_allocation_size_mb={self.memory_mib}:quarantine_size_mb=8"}
