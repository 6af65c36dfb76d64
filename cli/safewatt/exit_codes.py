"""What a command exits with, besides 0 for done and safe."""

EXIT_UNSAFE = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130
