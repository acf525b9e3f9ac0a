"""A Windows program that runs a command, and sends it the console event named on standard input.

Wine's console does not report that it is closed, so this does what Windows' console does: it starts
a thread in the process at CtrlRoutine and, for a closed window, ends the process when that thread
returns or after 5 s.
"""

import ctypes
import subprocess
import sys
from ctypes import wintypes

EVENTS = {"ctrl-c": 0, "ctrl-break": 1, "close": 2}
ALLOWED_MS = 5000

with subprocess.Popen(sys.argv[1:], stdin=subprocess.PIPE) as child:
    event = sys.stdin.readline().strip()
    if event in EVENTS:
        kernel = ctypes.WinDLL("kernelbase", use_last_error=True)
        kernel.CreateRemoteThread.restype = wintypes.HANDLE
        process, number = wintypes.HANDLE(child._handle), ctypes.c_void_p(EVENTS[event])
        thread = kernel.CreateRemoteThread(process, None, 0, kernel.CtrlRoutine, number, 0, None)
        if not thread:
            child.kill()
            raise ctypes.WinError(ctypes.get_last_error())
        if event == "close":
            kernel.WaitForSingleObject(wintypes.HANDLE(thread), ALLOWED_MS)
    if event not in ("ctrl-c", "ctrl-break"):
        child.kill()
sys.exit(child.returncode)
