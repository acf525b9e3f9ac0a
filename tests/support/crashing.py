"""A processor that dies at one step of its commit, the first time that there is work in it.

Usage: python -m tests.support.crashing STEP
"""

import os
import sys

from plumeline_cli.main import main
from plumeline_processor import pacing, producer, store, worker

STEPS = {
    "while_publishing": (producer.ResultProducer, "send", 5),
    "before_the_flush": (producer.ResultProducer, "flush", 1),
    "before_the_write": (store.CheckpointStore, "write", 1),
    "after_the_write": (worker.Worker, "commit", 2),
}
STATUS = 77


def die_at(owner, name, call):
    original, calls = getattr(owner, name), []

    def wrapper(*arguments):
        # Progress goes out for every partition, with or without work.
        if type(arguments[-1]).__name__ != "Progress":
            calls.append(name)
        if len(calls) == call:
            os._exit(STATUS)
        return original(*arguments)

    setattr(owner, name, wrapper)


if __name__ == "__main__":
    die_at(*STEPS[sys.argv.pop()])
    pacing.COMMIT_AFTER_S = 0
    sys.argv.append("processor")
    main()
