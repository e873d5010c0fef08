"""Tables, figures and scenes."""
