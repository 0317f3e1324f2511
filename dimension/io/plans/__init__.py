"""Plans to and from files: TOML, workbooks, CSV, topologies and DataFrames."""
