"""`python -m paperlib` is the `paperlib` command."""

from .cli.main import main

if __name__ == "__main__":
    main()
