"""The routers of Gendreau et al. (2006): four constructions and two adaptive searches."""
