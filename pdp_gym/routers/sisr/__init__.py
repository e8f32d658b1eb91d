"""The router `sisr`, after Christiaens and Vanden Berghe (2020)."""
