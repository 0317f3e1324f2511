"""Solvers: each turns a link and a capacity into measures; `choose` picks one."""
