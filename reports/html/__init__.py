"""A page as one HTML file that works offline, and its charts as plotly figures."""
