"""Reading graphs: files and DataFrames become checked edges, with the ids kept for the way back."""
