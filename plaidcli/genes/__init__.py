"""What is known about genes whatever the study: their ids, places and sets, and matching across kinds of id."""
