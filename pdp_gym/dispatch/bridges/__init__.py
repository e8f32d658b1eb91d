"""Run a dispatcher in other simulators. Each module imports its simulator when it is used."""
