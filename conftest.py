"""Runs before any test's imports."""

import os
import sys
from pathlib import Path

# Where no bytecode may be written, every server, worker and command that a test starts would spend seconds
# compiling the libraries again. It goes into pytest's own cache.
if sys.dont_write_bytecode:
    sys.dont_write_bytecode = False
    sys.pycache_prefix = str(Path(__file__).parent / ".pytest_cache" / "bytecode")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = sys.pycache_prefix
