import subprocess

import pytest

from plumeline.clients.signatures import SigningKey, is_authentic, signing_key
from plumeline.errors import InputError
from tests.support.deployment import tool


def read(path):
    return signing_key(env={"PLUMELINE_SIGNING_KEY_FILE": str(path)})


def test_a_key_is_private_never_overwritten_and_survives_notepad(tmp_path):
    (key := SigningKey.generate()).save(path := tmp_path / "device.key")
    assert path.stat().st_mode & 0o077 == 0
    with pytest.raises(InputError, match="Name a new file"):
        SigningKey.generate().save(path)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert is_authentic(b"rows", read(path).sign(b"rows"), key.public)


def test_openssl_can_make_the_key_but_only_of_the_right_kind(tmp_path):
    for kind in "ed25519", "ed448":
        command = [tool("openssl"), "genpkey", "-algorithm", kind, "-out", tmp_path / kind]
        subprocess.run(command, check=True)
    (tmp_path / "public").write_text(read(tmp_path / "ed25519").public)
    for name in "ed448", "public":
        with pytest.raises(InputError, match="not an Ed25519 private key"):
            read(tmp_path / name)
