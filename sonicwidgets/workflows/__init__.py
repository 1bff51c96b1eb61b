"""Whole jobs that join files to science, one a file.

Start at `open_anything`, which tells what a name or a path is. `reduce_cruise` and `pick_archive` take files to results,
and ``assignment/`` writes a class's homework.
"""
