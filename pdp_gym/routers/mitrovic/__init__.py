"""The router of Mitrović-Minić and Laporte (2004): `chain-tabu`."""
