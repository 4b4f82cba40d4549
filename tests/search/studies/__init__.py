"""A module for each study. Its `trial(seed, bench)` makes a problem whose answer can be had in
closed form or by brute force, puts it to the program, and judges the reply."""
