"""A file or a data frame in, typed columns out. Nothing here knows any statistics."""
