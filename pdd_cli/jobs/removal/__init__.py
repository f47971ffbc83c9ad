"""Listing a file to drop, or leaving a record out of a kept copy. `decision` alone says what may go."""
