"""A discrete flow and what is read from it: values, errors, files and pictures."""
