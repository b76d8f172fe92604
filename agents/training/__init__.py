"""Training. Everything here needs the  extra."""
