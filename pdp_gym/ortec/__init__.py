"""A solver for the controller of the EURO Meets NeurIPS 2022 competition."""
