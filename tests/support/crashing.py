"""Stand-ins for a format's library."""

import os

from rainspread.read.files.parser import apart


@apart
def aborted(_path):
    os.abort()


@apart
def process_id(_path):
    return os.getpid()
