"""Puts this folder on the import path, so that every test file can import `harness`."""

import pytest

pytest.register_assert_rewrite("harness.backlog", "harness.recovery")
