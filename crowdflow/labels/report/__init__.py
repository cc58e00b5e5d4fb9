"""One offline page on the labels of a real job."""
