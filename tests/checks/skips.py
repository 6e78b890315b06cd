"""A pytest plugin under which no case is skipped in silence, and a run in which nothing passes fails.

Each skip is printed, and added to the file that SKIPPED_LIST names, which .ci/run counts at its end.
"""

import os
import warnings

import pytest


class SkippedCase(UserWarning):
    pass


def skip_part(reason):
    """For one of the many cases within a test, which goes on with the others."""
    warnings.warn(reason, SkippedCase, stacklevel=2)


class Tally:
    def __init__(self):
        self.passed = 0
        self.skipped = []

    def pytest_runtest_logreport(self, report):
        if report.skipped:
            self.skipped.append(f"{report.nodeid}: {report.longrepr[2]}")
        self.passed += report.passed and report.when == "call"

    def pytest_warning_recorded(self, warning_message, nodeid):
        if warning_message.category.__name__ == SkippedCase.__name__:
            self.skipped.append(f"part of {nodeid}: {warning_message.message}")

    def pytest_sessionfinish(self, session):
        if self.passed == 0 and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED

    def pytest_terminal_summary(self, terminalreporter):
        for line in self.skipped:
            terminalreporter.write_line(f"skipped {line}")
        if listed := os.environ.get("SKIPPED_LIST"):
            with open(listed, "a") as file:
                file.writelines(line + "\n" for line in self.skipped)


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # Workers report to the first process, which keeps the tally.
        config.pluginmanager.register(Tally())
