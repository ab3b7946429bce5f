"""A Gaussian process in space and in covariates, averaged over its hyperparameters."""
