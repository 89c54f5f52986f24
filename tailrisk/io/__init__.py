"""Users' files, the book's data sets, and the thinning of time series."""
