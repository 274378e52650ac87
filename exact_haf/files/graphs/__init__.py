"""The readers of formats that are made for graphs or molecules."""
