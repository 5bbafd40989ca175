"""The filters that Sakov and Oke compare, under the names that the figures give them."""

SYMMETRIC, ONE_SIDED, ROTATED = "symmetric ETKF", "one-sided ETKF", "random rotations"
PRESERVING, ENKF, DENKF = "mean-preserving rotations", "EnKF", "DEnKF"

OVERRIDES = {
    SYMMETRIC: [],
    PRESERVING: ["filter.transform=mean_preserving_rotation"],
    ONE_SIDED: ["filter.transform=one_sided"],
    ROTATED: ["filter.transform=random_rotation"],
    ENKF: ["filter=enkf"],
    DENKF: ["filter=denkf"],
}
"""On top of an experiment whose filter is the ETKF."""

SECOND_PAPER = (SYMMETRIC, DENKF, ENKF)
"""Its "ESRF" on the small models is the symmetric ETKF."""
