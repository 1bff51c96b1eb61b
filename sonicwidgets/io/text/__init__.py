"""Reading text files, whatever their encoding, separator or spelling of numbers and dates.

Start at `decoding`. A table then goes through `table_layout`, `headings` and `table_cells`, and a ship's log through
`line_matching`. `missing` finds the missing values in both.
"""
