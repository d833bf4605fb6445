"""Speed and accuracy, measured beside other programs. Run `make bench`."""
