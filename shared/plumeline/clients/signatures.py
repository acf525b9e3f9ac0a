"""Ed25519 keys and signatures. `cryptography` is imported only once there is one."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Self

from plumeline.clients.connections import secret
from plumeline.errors import InputError

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

SENDER_KEY = "PLUMELINE_SIGNING_KEY"
AGGREGATOR_KEY = "PLUMELINE_AGGREGATOR_KEY"
"""Not the senders' variable, or an aggregator would lend the key of whoever started it."""


class SigningKey:
    def __init__(self, private: "Ed25519PrivateKey") -> None:
        self._private = private
        self.public = private.public_key().public_bytes_raw().hex()

    @classmethod
    def generate(cls) -> Self:
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        return cls(Ed25519PrivateKey.generate())

    def sign(self, content: bytes) -> bytes:
        return self._private.sign(content)

    def save(self, path: Path) -> None:
        """As PEM, in a new file that only its owner can read."""
        from cryptography.hazmat.primitives import serialization as forms

        pem = self._private.private_bytes(
            forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption()
        )
        try:
            path.touch(mode=0o600, exist_ok=False)
            try:
                path.write_bytes(pem)
            except OSError:
                path.unlink()
                raise
        except OSError as error:
            cause = f"the key cannot be written ({error.strerror})"
            raise InputError(
                path, cause, "Name a new file, in a folder that you can write"
            ) from None


def signing_key(name: str = SENDER_KEY, env: Mapping[str, str] = os.environ) -> SigningKey | None:
    """The private key in the variable `name`, or in the file that `name`_FILE names."""
    if (pem := secret(name, env)) is None:
        return None
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    try:
        private = load_pem_private_key(pem.encode(), password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        private = None
    if not isinstance(private, Ed25519PrivateKey):
        cause = "it is not an Ed25519 private key in PEM, with no passphrase"
        fix = f"Set {name}_FILE to a file that `plumeline keys new` wrote"
        raise InputError(name if env.get(name) else f"{name}_FILE", cause, fix)
    return SigningKey(private)


def is_authentic(content: bytes, signature: bytes, public: str) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(public)).verify(signature, content)
    except (InvalidSignature, ValueError):
        return False
    return True
