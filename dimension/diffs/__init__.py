"""What differs between plans or saved reports."""
