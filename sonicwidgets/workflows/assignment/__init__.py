"""A mystery hole and a mystery cruise from a seed.

Start at `handout`, which writes the student's folder and the key. `mystery_hole` and `mystery_cruise` make the files and
their answers, and ``notebook.md`` holds the questions.
"""
