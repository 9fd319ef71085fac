"""A cluster of real processes that can be broken on purpose, for the soak run and the tests."""
