"""The sheets from which one review takes what the one before it knew."""
