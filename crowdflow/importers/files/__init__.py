"""From bytes to a table of text: packing, encodings, CSV, JSON, Parquet and xlsx."""
