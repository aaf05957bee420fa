"""Waiting for another process."""

import time


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "the child process made no progress"
        time.sleep(0.02)
