"""From a file or a data frame to labelled columns of cells."""
