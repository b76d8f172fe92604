"""Small tools that know nothing about matching."""
