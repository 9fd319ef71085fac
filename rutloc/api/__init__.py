"""The functions and classes that `rutloc` offers."""
