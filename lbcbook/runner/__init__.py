"""Running the notebooks and keeping track of what they wrote. It knows no science."""
