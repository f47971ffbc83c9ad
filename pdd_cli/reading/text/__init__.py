"""What the readers of text formats share."""

NUMBER = rb"[ \t]*+[-+]?\.?\d[\d.eEdD+/-]*+"  # the pattern of a number and the blanks before it
