"""Photographers' files, 16-bit TIFF and camera raw, made to look like FITS."""
