"""Reading plans and measured traffic from files, and writing plans."""
