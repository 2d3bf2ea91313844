"""What runs the notebooks from outside: the `paperlib` command."""

from .. import old_paths


def __getattr__(name: str) -> object:
    return old_paths.attribute(__name__, name)
