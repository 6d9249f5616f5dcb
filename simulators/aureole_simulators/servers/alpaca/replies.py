"""The two forms of an answer: JSON, and ImageBytes."""

import json
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

IMAGE_BYTES = "application/imagebytes"
_INT32, _BYTE, _UINT16 = 2, 6, 8
_HEADER = struct.Struct("<iiIIiiiiiii")


@dataclass(frozen=True)
class Reply:
    """An image is given as [row, column], and sent as [column][row]."""

    client_transaction: int
    server_transaction: int
    value: Any = None
    error_number: int = 0
    error_message: str = ""

    def as_json(self) -> bytes:
        document: dict[str, Any] = {
            "ClientTransactionID": self.client_transaction,
            "ServerTransactionID": self.server_transaction,
            "ErrorNumber": self.error_number,
            "ErrorMessage": self.error_message,
        }
        if isinstance(self.value, np.ndarray):
            # A column at a time, so that a whole frame is never a list of Python integers.
            columns = ",".join(json.dumps(column.tolist()) for column in self.value.T)
            head = json.dumps(document | {"Type": _INT32, "Rank": 2})
            return f'{head[:-1]}, "Value": [{columns}]}}'.encode()
        return json.dumps(
            document if self.value is None else document | {"Value": self.value}
        ).encode()

    def as_image_bytes(self, eight_bits: bool = False, short_length: bool = False) -> bytes:
        """`short_length` leaves what a client gets if the length does not count the header."""
        start = 1, self.error_number, self.client_transaction, self.server_transaction, _HEADER.size
        if self.error_number:
            return _HEADER.pack(*start, 0, 0, 0, 0, 0, 0) + self.error_message.encode()
        rows, columns = self.value.shape
        pixels: bytes = self.value.T.astype("u1" if eight_bits else "<u2", copy=False).tobytes()
        types = (_BYTE, _BYTE) if eight_bits else (_INT32, _UINT16)
        whole = _HEADER.pack(*start, *types, 2, columns, rows, 0) + pixels
        return whole[: len(pixels)] if short_length else whole
