import shutil
import sys

import pytest

LEDCHAIN = [sys.executable, "-c", "import sys, ledchain.host.cli as c; sys.exit(c.main())"]


def needs(tool):
    """Skip a test when a system tool is missing."""
    return pytest.mark.skipif(shutil.which(tool) is None, reason=f"{tool} is not installed")
