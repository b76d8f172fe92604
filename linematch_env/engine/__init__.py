"""All compiled state and rules, and the means to compile and cache them."""
