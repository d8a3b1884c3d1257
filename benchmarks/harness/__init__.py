"""The benchmark behind `python benchmarks/run.py`."""
