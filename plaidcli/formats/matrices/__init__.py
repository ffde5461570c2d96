"""One module for each format of a matrix. Each says only where its format keeps things."""
