"""What the integration tests and the benchmarks share."""

import pytest

pytest.register_assert_rewrite("harness.analysis")
