"""How good an online policy can be."""
