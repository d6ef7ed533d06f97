"""Files to and from the browser, a piece at a time, so that the server never holds one in memory."""

import base64
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.reactive import ReactiveHTML

_PIECE_BYTES = 3 * 2**20


class FileSaver(ReactiveHTML):
    """Unseen. It has the browser save a file of the server's."""

    piece = param.Dict()
    wanted = param.List()
    """The transfer's number and the offset that the browser asks for next."""

    _template = '<span id="anchor"></span>'
    _scripts: ClassVar = {
        "piece": """
            const {number, name, offset, size, bytes} = data.piece ?? {}
            if (!name) return
            if (offset == 0) state.pieces = []
            const text = atob(bytes), piece = new Uint8Array(text.length)
            for (let at = 0; at < text.length; at++) piece[at] = text.charCodeAt(at)
            state.pieces.push(piece)
            if (offset + piece.length >= size) {
                const link = document.createElement("a")
                link.href = URL.createObjectURL(new Blob(state.pieces))
                link.download = name
                link.click()
                state.pieces = []
                setTimeout(() => URL.revokeObjectURL(link.href), 60000)
            }
            data.wanted = [number, offset + piece.length]
        """
    }

    def __init__(self) -> None:
        super().__init__(width=0, height=0, margin=0)
        self._number = 0
        self._sending: tuple[Path, Callable[[float], None]] | None = None
        self.param.watch(self._answer, "wanted")

    def send(self, path: Path, on_progress: Callable[[float], None]) -> None:
        """`on_progress` hears the share that has arrived, and 1 once the file is no longer needed."""
        self._number += 1
        self._sending = path, on_progress
        self._send_from(0)

    def _answer(self, event: Any) -> None:
        if self._sending and len(event.new) == 2 and event.new[0] == self._number:
            (path, on_progress), offset = self._sending, max(int(event.new[1]), 0)
            if offset < (size := path.stat().st_size):
                on_progress(offset / size)
                self._send_from(offset)
            else:
                self._sending, self.piece = None, {}
                on_progress(1.0)

    def _send_from(self, offset: int) -> None:
        assert self._sending
        path = self._sending[0]
        with path.open("rb") as file:
            file.seek(offset)
            content = base64.b64encode(file.read(_PIECE_BYTES)).decode()
        self.piece = {
            "number": self._number,
            "name": path.name,
            "offset": offset,
            "size": path.stat().st_size,
            "bytes": content,
        }
