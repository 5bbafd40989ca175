"""Results on disk: one writer, one reader."""
