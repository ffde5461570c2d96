"""Options as a user meets them: described once, checked for their types, and named in the caller's own terms."""
