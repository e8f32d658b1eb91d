"""The studies that `pdp-eval reproduce` runs, by paper."""
