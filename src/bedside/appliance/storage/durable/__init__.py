"""What every store needs in order to outlast a full disk, a damaged file and a second writer."""
