"""A Windows laptop with two drives, as Wine plays it."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from plumeline_cli.stack import services

HOME = Path(__file__).parents[2] / ".venv" / "windows"
PYTHON = HOME / "python" / "python.exe"
WINE = {
    "WINEPREFIX": str(HOME / "wine"),
    "WINEDEBUG": "-all",
    "WINEDLLOVERRIDES": "ucrtbase=n,b",
    "LC_ALL": "C.UTF-8",
}
_CONSOLE = Path(__file__).with_name("console.py")
_LOCK = """
import _winapi as w, sys, time
while True:
    try:
        w.CreateFile(sys.argv[1], w.GENERIC_READ, 0, 0, w.OPEN_EXISTING, 0, 0)
        break
    except PermissionError:
        time.sleep(0.05)
print("locked", flush=True)
input()
"""
# Under Wine, Python starts only if its standard streams are pipes.
_PIPES = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)


class Laptop:
    """`d` and `e` are the folders that it sees as D: and E:. Commands start in D:."""

    def __init__(self, folder):
        self.d, self.e = folder / "d", folder / "e"
        self.settings = {}
        for drive in self.d, self.e:
            drive.mkdir()
            link = HOME / "wine" / "dosdevices" / f"{drive.name}:"
            link.unlink(missing_ok=True)
            link.symlink_to(drive)

    def connect(self, stack):
        self.settings = {key: stack.env[key] for key in ("PLUMELINE_KAFKA", "PLUMELINE_API")}

    def run(self, *arguments, status=0):
        """Run `plumeline` to its end. Its output is bytes."""
        with self.python("-m", "plumeline_cli", *arguments) as process:
            out, said = process.communicate(timeout=240)
        assert process.returncode == status, said.decode(errors="replace")
        assert b"Traceback" not in said, said.decode(errors="replace")
        return subprocess.CompletedProcess(arguments, status, out, said)

    @contextmanager
    def window(self, *arguments):
        """An agent, once it records. Gives a function that sends it a console event."""
        command = _on_z(_CONSOLE), _on_z(PYTHON), "-m", "plumeline_cli", *arguments
        with self.python(*command) as process:

            def end(event):
                _, said = process.communicate(f"{event}\n".encode(), timeout=240)
                assert b"Traceback" not in said, said.decode(errors="replace")
                return subprocess.CompletedProcess(arguments, process.returncode, stderr=said)

            try:
                assert any(b"Press Ctrl-C" in line for line in _echoed(process.stderr))
                yield end
            finally:
                if process.returncode is None:
                    print(end("kill").stderr.decode(errors="replace"))

    @contextmanager
    def locked(self, path):
        """Another program has the file open, and shares it with none."""
        with self.python("-c", _LOCK, path) as holder:
            assert holder.stdout.readline().strip() == b"locked", holder.stderr.read()
            yield
            holder.communicate(b"\n", timeout=60)

    @contextmanager
    def python(self, *arguments):
        env = services.environment(WINE | self.settings | {"PLUMELINE_STATE": r"D:\state"})
        env = {key: value for key, value in env.items() if not key.startswith("PYTHON")}
        command = ["wine", PYTHON, *map(str, arguments)]
        with subprocess.Popen(command, env=env, cwd=self.d, **_PIPES) as process:
            try:
                yield process
            finally:
                process.kill()


@contextmanager
def wine_running():
    """Started apart, so that Wine's own programs inherit no pipe that a test waits on."""
    env = os.environ | WINE
    quiet = dict.fromkeys(_PIPES, subprocess.DEVNULL)
    subprocess.run(["wineserver", "--kill"], env=env)  # one that a killed test run has left
    subprocess.run(["wineserver", "--wait"], env=env, check=True)
    subprocess.run(["wineserver", "--persistent"], env=env, check=True, **quiet)
    try:
        subprocess.run(["wineboot"], env=env, check=True, **quiet)
        yield
    finally:
        subprocess.run(["wineserver", "--kill"], env=env, check=True)  # that of this prefix only


def _echoed(lines):
    for line in lines:
        print(line.decode(errors="replace"), end="")
        yield line


def _on_z(path):
    return PureWindowsPath("Z:", path)
