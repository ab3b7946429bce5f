# gstat's variogram models, and the spec's keys for them.

model_names <- c(Sph = "spherical", Exp = "exponential", Gau = "gaussian", Mat = "matern")

vgm_to_spec <- function(model) {
  if (!inherits(model, "variogramModel")) refuse("`model` must come from gstat::vgm()")
  shapes <- as.character(model$model)
  unknown <- setdiff(shapes, c("Nug", names(model_names)))
  if (length(unknown)) {
    refuse(sprintf('sampler has no "%s" variogram; use Sph, Exp, Gau or Mat', unknown[1]))
  }
  if (any(model$anis2 != 1 | model$ang2 != 0 | model$ang3 != 0)) {
    refuse("sampler has no anisotropy in three dimensions; use anis = c(angle, ratio)")
  }
  structures <- lapply(which(shapes != "Nug"), function(row) structure_keys(model[row, ]))
  if (!length(structures)) structures <- list(list(model = "spherical", partial_sill = 0, range = 1))
  keys <- if (length(structures) == 1) structures[[1]] else list(structures = structures)
  nugget <- sum(model$psill[shapes == "Nug"])
  if (is.na(nugget) && !all(is.na(model$psill))) {
    refuse("sampler cannot fit the nugget alone; give it, or make the sills and ranges NA too")
  }
  if (!is.na(nugget)) keys$nugget <- nugget
  keys
}

structure_keys <- function(row) {
  keys <- list(model = model_names[[as.character(row$model)]])
  if (!is.na(row$psill)) keys$partial_sill <- row$psill
  if (!is.na(row$range)) keys$range <- row$range
  if (row$model == "Mat") keys$smoothness <- row$kappa
  if (row$anis1 != 1) keys$anisotropy <- list(angle = row$ang1, ratio = row$anis1)
  keys
}

spec_to_vgm <- function(variogram) {
  need("gstat")
  # By way of JSON, which makes a list of a data frame of structures, and drops its NA.
  variogram <- jsonlite::fromJSON(as_json_rows(variogram), simplifyVector = FALSE)
  structures <- if (length(variogram$structures)) variogram$structures else list(variogram)
  is_fixed <- !is.null(structures[[1]]$range)
  model <- gstat::vgm(or_else(variogram$nugget, if (is_fixed) 0 else NA), "Nug", 0)
  for (keys in structures) {
    shape <- c(names(model_names)[model_names == keys$model], keys$model)[1]
    model <- gstat::vgm(
      or_else(keys$partial_sill, NA), shape, or_else(keys$range, NA),
      add.to = model, kappa = or_else(keys$smoothness, 0.5),
      anis = c(or_else(keys$anisotropy$angle, 0), or_else(keys$anisotropy$ratio, 1))
    )
  }
  model
}

as_json_rows <- function(value) jsonlite::toJSON(value, auto_unbox = TRUE, digits = NA, null = "null")

or_else <- function(value, default) if (is.null(value)) default else value

need <- function(package) {
  if (!requireNamespace(package, quietly = TRUE)) {
    refuse(sprintf('this needs %s; run install.packages("%s")', package, package),
      class = "sampler_missing_error"
    )
  }
}
