"""The routers of Karami et al. (2020): `local-search` and `milp`."""
