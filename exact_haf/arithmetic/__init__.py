"""Numbers, and what is proved about them. Nothing here knows a method."""
