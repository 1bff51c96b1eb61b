"""The views of a cruise. The browser holds whole columns of the result, and decimates them for each zoom."""
