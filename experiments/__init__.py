"""One script for each figure or table of the five papers. Run them with `sievekit reproduce`."""
