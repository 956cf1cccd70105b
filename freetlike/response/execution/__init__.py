"""Where runs take place: worker processes here, or a cluster."""
