"""What tests of more than one layer share."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CAPTURES = Path(os.environ.get("CHIPDOUBLE_TEST_CAPTURES", ROOT.parent / "shared" / "captures"))
CHIPDOUBLE = str(Path(sys.executable).with_name("chipdouble"))

needs_captures = pytest.mark.skipif(not CAPTURES.is_dir(), reason="the collection of public captures is absent")


def missing(what):
    """Skip the test on a developer's machine; fail it in CI."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def tool(name):
    """The path of an installed program."""
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin") or missing(name)


def eventually(condition, patience_s=20):
    """Waits for another process to make it true, and gives its result."""
    deadline = time.monotonic() + patience_s
    while not (result := condition()) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert result
    return result


def cli(*arguments, **options):
    """Run the installed command."""
    options = {"capture_output": True, "text": True, "timeout": 120} | options
    return subprocess.run([CHIPDOUBLE, *map(str, arguments)], **options)
