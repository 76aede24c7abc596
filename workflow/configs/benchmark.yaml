# `make benchmark`: error against CPU time on the field's hard problems, which config.yaml defines.
name: benchmark
run: [twins, cancelling, wide, many, near_limit]
enter:  # a line for each sampler from outside
  - examples/with_millipede.py:Millipede
