"""`python -m rutloc` is the `rutloc` command."""

from rutloc.cli import main

if __name__ == "__main__":
    main()
