"""One analysis of a large model's own files, or of a Dataset, a tile of the grid at a time."""
