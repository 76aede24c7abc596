# Optional: `make` needs no conda. From the root of the checkout:
#   conda env create -f envs/environment.yaml && conda activate spikeslab
#   pip install --no-deps -e .
name: spikeslab
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11,<3.15
  - pip
  - pip:
      - -r requirements.txt
