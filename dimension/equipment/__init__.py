"""Ports and bundles: those that a link has, and those that it can buy."""
