"""What is known of S0, extinction and the PSF, and how it is worked out."""
