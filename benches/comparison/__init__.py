"""The generated problems and the peer solvers behind `compare.py`."""
