"""The one-sparse cell in plain Python."""

PRIME = 2**64 - 59


def splitmix(seed, index):
    x = (seed + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def level_of(hashed, levels):
    return next((level for level in range(levels) if hashed >> level & 1), levels - 1)


def add_to_cell(cell, fingerprint, limbs, weight):
    cell[0] = (cell[0] + weight) % 2**64
    for word, value in enumerate([splitmix(fingerprint, 0) >> 1, *limbs], 1):
        cell[word] = (cell[word] + weight * value) % PRIME
