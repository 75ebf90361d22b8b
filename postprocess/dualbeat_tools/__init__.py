"""What DualBeat's post-processing commands share."""
