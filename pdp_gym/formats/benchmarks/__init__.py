"""The files of published benchmarks, one format a module."""
