"""Other people's simulators and solvers, given our days."""
