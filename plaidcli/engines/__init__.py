"""The methods' mathematics: arrays in, frozen results out."""
