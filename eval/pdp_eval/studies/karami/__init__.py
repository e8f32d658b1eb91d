"""The study of Karami et al. (2020)."""
