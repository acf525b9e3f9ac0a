"""The first bytes by which each binary file format is recognised."""

GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
"""An .xlsx or .ods file is a zip archive, and an .xls file is an OLE container."""
PARQUET = b"PAR1"
MF4 = (b"MDF     ", b"UnFinMF ")
BLF = b"LOGG"


def is_binary(head: bytes) -> bool:
    """Whether a file that begins like this must be read whole, and not line by line."""
    return head.startswith((GZIP, *WORKBOOKS, PARQUET, *MF4, BLF))
