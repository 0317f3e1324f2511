"""Solvers: each turns a link and a capacity into measures. `registry.py` picks one."""
