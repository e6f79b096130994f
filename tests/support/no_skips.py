"""A pytest plugin for CI, in which a skip is a failure.

Only a test in a file that reads the shared folder may skip, and only when that folder is absent.
"""

import places
import pytest


def refuse_skip(report, file):
    if not report.skipped or hasattr(report, "wasxfail"):
        return report
    if places.SHARED.is_dir() or "SHARED" not in file.read_text("utf-8"):
        report.outcome, report.longrepr = "failed", f"CI expects no skip here. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return refuse_skip((yield), item.path)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector):
    return refuse_skip((yield), collector.path)
