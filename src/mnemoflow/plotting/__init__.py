"""The house style and the plots that methods share."""
