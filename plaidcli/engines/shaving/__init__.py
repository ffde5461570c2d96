"""The gene shaving engine: arrays in, clusters out."""
