"""Records of single calls and flows, as telephone exchanges, nfdump and Zeek write them."""
