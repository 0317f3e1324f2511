"""Layers: each models one feature on top of whichever solver suits the rest of the link."""
