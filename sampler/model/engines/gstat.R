# What the two workers call. Tables arrive as matrices: x, y, any drift, and for samples z.
# Each of the variogram's `models` has a row of `parameters`: partial sill, range, kappa, and the
# anisotropy's angle and ratio.

# A matrix as a data frame with named columns.
as_table <- function(matrix, terms, with_z) {
  setNames(as.data.frame(matrix), c("x", "y", terms, if (with_z) "z"))
}

# Names for the drift's columns, which are all but x, y and z: d1, d2 and so on.
drift_terms <- function(samples) sprintf("d%d", seq_len(ncol(samples) - 3))

# A variogram as gstat has it.
as_vgm <- function(nugget, models, parameters) {
  model <- gstat::vgm(nugget, "Nug", 0)
  for (row in seq_along(models)) {
    p <- parameters[row, ]
    model <- gstat::vgm(p[1], models[row], p[2], add.to = model, kappa = p[3], anis = p[4:5])
  }
  model
}

# The prediction and variance at `places` from the `nmax` nearest samples, and the time taken.
# `block` is the side of a square, or 0 for points.
run_krige <- function(samples, nugget, models, parameters, places, nmax, block) {
  terms <- drift_terms(samples)
  model <- as_vgm(nugget, models, parameters)
  sides <- if (block > 0) c(block, block) else numeric(0)
  data <- as_table(samples, terms, TRUE)
  places <- as_table(places, terms, FALSE)
  formula <- reformulate(c("1", terms), "z")
  krige <- function(at) {
    gstat::krige(formula, ~ x + y, data, at, model, nmax = nmax, block = sides, debug.level = 0)
  }
  krige(places[1, ]) # so that loading code is not timed
  seconds <- system.time(kriged <- krige(places))[["elapsed"]]
  list(prediction = kriged$var1.pred, variance = kriged$var1.var, seconds = seconds)
}

# gstat's default lags, and its fit to them. NA asks gstat to choose a starting value.
run_fit <- function(samples, nugget, models, parameters, fixed_nugget) {
  terms <- drift_terms(samples)
  lags <- gstat::variogram(reformulate(c("1", terms), "z"), ~ x + y, as_table(samples, terms, TRUE))
  parameters[, 4] <- 0
  parameters[, 5] <- 1
  start <- if (length(models) > 1) {
    as_vgm(nugget, models, parameters)
  } else {
    gstat::vgm(NA, models, NA, nugget = if (fixed_nugget) nugget else NA, kappa = parameters[3])
  }
  fitted_sills <- c(!fixed_nugget, rep(TRUE, length(models)))
  fit <- suppressWarnings(gstat::fit.variogram(lags, start, fitted_sills, debug.level = 0))
  list(
    np = lags$np, dist = lags$dist, gamma = lags$gamma,
    nugget = fit$psill[1], psill = fit$psill[-1], range = fit$range[-1]
  )
}

# nlme's restricted log-likelihood at the given variogram; and at its own fit from there, with
# that fit's range. A fit that fails counts as no better.
run_reml <- function(samples, nugget, models, parameters) {
  if (!requireNamespace("nlme", quietly = TRUE)) return(list(at_ours = numeric(0)))
  terms <- drift_terms(samples)
  data <- as_table(samples, terms, TRUE)
  shape <- list(Sph = nlme::corSpher, Exp = nlme::corExp, Gau = nlme::corGaus)[[models]]
  start <- c(parameters[2], max(nugget / (nugget + parameters[1]), 1e-12))
  gls <- function(fixed) {
    correlation <- shape(start, ~ x + y, nugget = TRUE, fixed = fixed)
    suppressWarnings(nlme::gls(reformulate(c("1", terms), "z"), data, correlation))
  }
  ours <- gls(TRUE)
  best <- tryCatch(gls(FALSE), error = function(error) ours)
  range <- stats::coef(best$modelStruct$corStruct, unconstrained = FALSE)[[1]]
  list(at_ours = ours$logLik, at_best = best$logLik, range = range)
}
