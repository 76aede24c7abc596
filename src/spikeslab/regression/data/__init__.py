"""From a table or a matrix to a `Dataset`. Nothing here knows of any family."""
