"""What runs on a Dask worker."""

import logging
import os
import pickle
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rainspread.model.code_version import source_digest
from rainspread.model.errors import InputError
from rainspread.model.work import as_one_item
from rainspread.read.files.paths import allow_folders, allowed_folders
from rainspread.runs.caches.memory import shared_cache

_log = logging.getLogger("rainspread")
_unpacked = threading.local()


@dataclass(frozen=True)
class Order:
    """What all items of one `each` have in common, beside their function."""

    name: str
    source: str = field(default_factory=source_digest)
    folders: tuple[Path, ...] = field(default_factory=allowed_folders)


def run_item(order: Order, function: bytes, item: bytes) -> tuple[Any, Exception | None]:
    """A fault comes back as a value, so that it is not taken for the cluster's own."""
    try:
        if getattr(_unpacked, "name", None) != order.name:
            _take_up(order)
            _unpacked.function, _unpacked.name = pickle.loads(function), order.name
        return as_one_item(_unpacked.function, pickle.loads(item)), None
    except Exception as error:
        if not isinstance(error, InputError | MemoryError):
            _log.exception("An item failed")
        return None, error


def _take_up(order: Order) -> None:
    from distributed import get_worker

    if order.source != source_digest():
        remedy = "Install the same Rainspread on every machine, and restart the workers"
        raise InputError(f"Worker {os.getpid()}", "it runs other code than this command", remedy)
    allow_folders(order.folders)
    # Many workers share a machine, and Dask pauses one that nears its own limit.
    if limit := get_worker().memory_manager.memory_limit:
        shared_cache().limit_bytes = min(shared_cache().limit_bytes, limit // 4)
