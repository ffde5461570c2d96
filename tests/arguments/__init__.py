"""Options as a Python caller meets them."""
