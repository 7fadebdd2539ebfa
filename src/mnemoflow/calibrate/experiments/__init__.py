"""How each method's data sets are made from its recordings, and analysed."""
