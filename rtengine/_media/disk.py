"""What writing audio needs of a file system, given that not all of them can do it."""

import errno
import os
from typing import IO


def sync_to_disk(file: IO[bytes]) -> None:
    """Make what was written survive a power cut. Some network and shared folders cannot, which is no reason to stop."""
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise
