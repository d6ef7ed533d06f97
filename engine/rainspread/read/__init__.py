"""Files in, the data model out. Every convention is settled here, once."""
