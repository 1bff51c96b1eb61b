"""Text as people save it: `decoding` first, and then `layout` and `table` for tables, or `lines` for logs."""
