"""The one place where files become cells, whatever program or person saved them."""
