"""From a config's rows to tasks, to batches, to the store, and back to a table."""
