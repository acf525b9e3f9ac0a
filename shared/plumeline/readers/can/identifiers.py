"""The 29-bit identifier of a J1939 frame."""


def group_of(can_id: int) -> int:
    """Its parameter group number (PGN), without its priority and addresses."""
    pgn = (can_id >> 8) & 0x3FFFF
    return pgn & 0x3FF00 if (pgn >> 8) & 0xFF < 240 else pgn
