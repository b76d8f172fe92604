WEIGHT = 3.0


def cost(a, b):
    return abs(a[0] - b[0]) + WEIGHT * abs(a[1] - b[1])


def patient(observation):
    return 0
