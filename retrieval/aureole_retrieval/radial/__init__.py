"""Sizes from radial profiles of radiance around a star, a planet, the Moon or the Sun."""
