"""Tables, maps, figures, the methods paragraph and claims."""
