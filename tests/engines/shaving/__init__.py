"""Gene shaving and its survival statistics."""
