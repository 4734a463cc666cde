import os

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has every tool, so a skip there would hide a test."""
    report = yield
    if report.skipped and os.environ.get("LEDCHAIN_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"skipped under LEDCHAIN_NO_SKIP: {report.longrepr}"
    return report
