"""Loss systems: calls that take a fixed rate and are refused when there is no room."""
