# A nested list as a spec: each R object in it becomes a file, or a variogram's keys.

# Keys that are lists in the spec even with one item, which R cannot tell from a single value.
always_lists <- c("breaks", "costs", "choices")

sampler_write <- function(spec, path) {
  path <- as_path(path, "path")
  folder <- paste0(tools::file_path_sans_ext(path), "-data")
  if (file.exists(path) || file.exists(folder)) {
    refuse(if (file.exists(path)) path else folder, "already exists; choose another name")
  }
  dir.create(dirname(path), showWarnings = FALSE, recursive = TRUE)
  invisible(write_spec(spec, path, folder, cited_as = basename(folder)))
}

# JSON is YAML too. The objects go to `folder`, which the spec calls `cited_as`.
write_spec <- function(spec, path, folder, cited_as = folder) {
  if (!is.list(spec) || is.data.frame(spec) || is.null(names(spec))) {
    refuse("a spec is a named list, as in list(covariates = dem, design = list(...))")
  }
  text <- as_json(plain(spec, character(), folder, cited_as), pretty = TRUE)
  writeLines(enc2utf8(text), path, useBytes = TRUE)
  path
}

as_json <- function(value, pretty = FALSE) {
  jsonlite::toJSON(value, auto_unbox = TRUE, digits = NA, null = "null", na = "null", pretty = pretty)
}

# The item at these `keys` of a spec, with nothing in it but lists and plain values.
plain <- function(item, keys, folder, cited_as = folder) {
  if (inherits(item, "variogramModel")) return(vgm_to_spec(item))
  if (inherits(item, "crs")) return(item$wkt)
  if (inherits(item, "SpatRaster") && identical(keys, "covariates")) item <- layers_of(item)
  if (is_data(item)) return(as_file(item, keys, folder, cited_as))
  if (is.list(item)) return(plain_list(item, keys, folder, cited_as))
  if (is.null(item)) return(NULL)
  if (!is.atomic(item)) {
    refuse(sprintf("%s: a spec cannot hold a %s", paste(keys, collapse = "."), class(item)[1]))
  }
  if (!is.null(names(item)) && length(item) > 1) return(as.list(item))
  if (any(utils::tail(keys, 1) %in% always_lists) || "sweep" %in% keys) I(item) else item
}

plain_list <- function(items, keys, folder, cited_as) {
  if (has_classes(items[["path"]]) && "covariates" %in% keys && is.null(items[["kind"]])) {
    items$kind <- "categorical"
  }
  if (!length(items) && length(keys) == 1 && keys != "targets") names(items) <- character()
  own_keys <- if (is.null(names(items))) seq_along(items) else names(items)
  items[] <- Map(function(item, key) plain(item, c(keys, key), folder, cited_as), items, own_keys)
  items
}

layers_of <- function(rasters) {
  if (anyDuplicated(names(rasters))) refuse("covariates: two layers have the same name; rename one")
  stats::setNames(lapply(seq_len(terra::nlyr(rasters)), function(k) rasters[[k]]), names(rasters))
}

is_data <- function(item) {
  inherits(item, c("SpatRaster", "SpatVector", "sf", "sfc", "Spatial", "data.frame"))
}

has_classes <- function(item) inherits(item, "SpatRaster") && any(terra::is.factor(item))

# Writes an object to a file that is named after its keys, and gives what the spec is to say.
as_file <- function(item, keys, folder, cited_as) {
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  suffix <- ".gpkg"
  if (inherits(item, "SpatRaster")) suffix <- ".tif"
  if (is.data.frame(item) && !inherits(item, "sf")) suffix <- ".rds"
  stem <- gsub("[^a-z0-9]+", "-", tolower(paste(keys[keys != "path"], collapse = "-")))
  while (file.exists(file.path(folder, paste0(stem, suffix)))) stem <- paste0(stem, "_")
  file <- file.path(folder, paste0(stem, suffix))
  switch(suffix,
    ".tif" = write_raster(item, file),
    ".rds" = saveRDS(item, file),
    ".gpkg" = write_features(item, file, keys)
  )
  path <- file.path(cited_as, basename(file))
  is_a_covariate <- length(keys) == 2 && keys[1] == "covariates"
  if (is_a_covariate && has_classes(item)) list(path = path, kind = "categorical") else path
}

write_raster <- function(raster, file) {
  type <- if (has_classes(raster)) "INT4S" else "FLT8S"
  terra::writeRaster(raster, file, datatype = type)
}

write_features <- function(item, file, keys) {
  features <- sf::st_as_sf(item)
  if (is.na(sf::st_crs(features))) {
    refuse(paste0(paste(keys, collapse = "."), ":"), "it has no CRS; give it one with sf::st_set_crs()")
  }
  sf::st_write(features, file, quiet = TRUE, layer_options = "FID=feature_number")
}
