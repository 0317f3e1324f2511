"""Any number of services, from a short run of their counts that balance equations correct."""
