"""How good an online policy can be: the exact optimum, and a floor for uniform arrivals."""
