"""Text as people save it, in any encoding, separator or spelling.

Start at `decoding`. A table then goes through `table_layout` and `table_cells`, and a ship's log through `line_matching`.
"""
