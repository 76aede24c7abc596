"""The user's side of each family: a `Family`, listed in `registry`."""
