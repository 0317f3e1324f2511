"""Sizing links so that each demand meets its targets over its whole path."""
