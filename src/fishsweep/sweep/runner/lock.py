"""Keep two runs off one output, with a lock that needs no unlocking after a crash.

The kernel's lock dies with its holder, but some cluster disks honour it on one host only, or not at all.
So the holder also signs the file and touches it as a heartbeat, which a run elsewhere can see.
"""

import contextlib
import fcntl
import os
import socket
import threading
import time
from pathlib import Path
from typing import Self

from fishsweep.errors import InputError
from fishsweep.sweep.output import OutputFolder

_BEAT_SECONDS = 5
_DEAD_AFTER_SECONDS = 60


class Lock:
    def __init__(self, file: Path, output: Path) -> None:
        self._file = file.open("a+")
        try:
            self._acquire(output)
        except BaseException:
            self._file.close()
            raise
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def fileno(self) -> int:
        """A child that inherits this holds the lock too."""
        return self._file.fileno()

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        with self._file, contextlib.suppress(OSError):
            self._file.truncate(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def _acquire(self, output: Path) -> None:
        here, taken, trusted = f" on {socket.gethostname()}", False, True
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            taken = True
        except OSError:  # a disk without locks
            trusted = False
        self._file.seek(0)
        holder, silence = self._file.read(), time.time() - os.fstat(self.fileno()).st_mtime
        if taken:
            raise InputError(f"Another run is using {output} ({holder}). Wait for it to end.")
        if holder and not (trusted and holder.endswith(here)) and silence < _DEAD_AFTER_SECONDS:
            wait = f"If it was killed, try again in {_DEAD_AFTER_SECONDS - silence:.0f} s."
            raise InputError(f"Another run is using {output} ({holder}). Wait for it to end. {wait}")
        self._file.truncate(0)
        os.write(self.fileno(), f"process {os.getpid()}{here}".encode())
        os.fsync(self.fileno())

    def _beat(self) -> None:
        while not self._released.wait(_BEAT_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(self.fileno())


def claim(output: OutputFolder) -> Lock:
    """Make the output folder if need be, and lock it. Raises InputError if another run has it."""
    try:
        output.prepare()
        return Lock(output.lock_file, output.path)
    except OSError as error:
        raise InputError(f"The output {output.path} cannot be written: {error.strerror}.") from None
