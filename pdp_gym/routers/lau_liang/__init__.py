"""The routers of Lau and Liang (2001): three constructions and `lau-tabu`."""
