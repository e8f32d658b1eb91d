"""The routers of Vonolfen and Affenzeller (2014): `pfih` and `tabu`."""
