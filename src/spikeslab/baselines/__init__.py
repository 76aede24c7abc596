"""The methods that the paper compares with: PyMC, SSVS, the bootstraps, and R packages."""
