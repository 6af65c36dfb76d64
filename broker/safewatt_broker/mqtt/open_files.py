"""The limit on open files, which is usually 256 or 1,024. Each charger's connection takes one."""

import sys
from contextlib import suppress


def allow_many_sockets() -> None:
    """Raise the soft limit, for this process and for any broker that it starts."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 10240 if hard == resource.RLIM_INFINITY else min(hard, 65536)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
