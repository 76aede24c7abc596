"""The parts of a cell: its design, its prior, its noise and its truth.

A part's fields are the config's keys. The schema, the seeds, the tables' columns and the figures'
panels all come from them, so a new kind of design or truth is one class in its file.
"""
