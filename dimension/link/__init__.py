"""One link in plain numbers, and what it delivers: the terms that every solver shares."""
