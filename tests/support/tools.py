import shutil

import pytest


def needs(tool):
    """Skip a test when a system tool is missing."""
    return pytest.mark.skipif(shutil.which(tool) is None, reason=f"{tool} is not installed")
