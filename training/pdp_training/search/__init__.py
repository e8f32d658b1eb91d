"""Direct policy search, and imitation of hindsight plans."""
