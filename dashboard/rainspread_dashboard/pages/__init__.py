"""One module a page: what it works out and how it is laid out. `table.py` lists them."""
