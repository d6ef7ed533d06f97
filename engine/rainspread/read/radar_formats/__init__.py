"""One module a radar format. Each gives a `ScanFile`; `read/formats.py` lists them."""
