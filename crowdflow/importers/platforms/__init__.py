"""Where each tool's export keeps what. A new layout is one file here, and one line in `registry.py`."""
