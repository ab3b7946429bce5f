# A nested list as a spec: each R object in it becomes a file, or a variogram's keys.

# Keys that are lists in the spec even with one item, which R cannot tell from a single value.
always_lists <- c("breaks", "costs", "choices")
# Under these keys, points are a table.
table_keys <- c("samples", "validation", "points", "design")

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
  refuse_what_cannot_stand(item, keys)
  if (is_data(item)) return(as_file(item, keys, folder, cited_as))
  if (is.list(item)) return(plain_list(item, keys, folder, cited_as))
  if (is.null(item)) return(NULL)
  if (!is.atomic(item)) {
    refuse(sprintf("%s: a spec cannot hold a %s", paste(keys, collapse = "."), class(item)[1]))
  }
  if (!is.null(names(item)) && length(item) > 1) return(as.list(item))
  if (any(utils::tail(keys, 1) %in% always_lists) || "sweep" %in% keys) I(item) else item
}

refuse_what_cannot_stand <- function(item, keys) {
  place <- paste0(paste(keys, collapse = "."), ":")
  if (inherits(item, "gstatVariogram")) {
    refuse(place, "these are a variogram's lags; give a model from vgm() or fit.variogram()")
  }
  if (identical(keys, "covariates") && is_data(item)) {
    refuse(place, "give a SpatRaster; terra::rast() makes one of a grid or a data frame of cells")
  }
  # Beside `path`, the spec may state the CRS.
  if (inherits(item, "SpatRaster") && !nzchar(terra::crs(item)) && !"path" %in% keys) {
    refuse(place, 'it has no CRS; give it one, as in terra::crs(x) <- "EPSG:28992"')
  }
  if (identical(utils::tail(keys, 1), "nmax")) refuse(place, "sampler calls this `neighbours`")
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
  if (!inherits(item, "SpatRaster") && (inherits(item, "sf") || !is.data.frame(item))) {
    item <- as_features(item, keys)
  }
  suffix <- suffix_for(item, keys)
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

suffix_for <- function(item, keys) {
  if (inherits(item, "SpatRaster")) return(".tif")
  if (!inherits(item, "sf")) return(".rds")
  are_points <- inherits(sf::st_geometry(item), "sfc_POINT")
  if (are_points && keys[1] != "covariates" && any(keys %in% table_keys)) ".rds" else ".gpkg"
}

as_features <- function(item, keys) {
  features <- sf::st_as_sf(item)
  if (is.na(sf::st_crs(features))) {
    refuse(paste0(paste(keys, collapse = "."), ":"), "it has no CRS; give it one with sf::st_set_crs()")
  }
  features
}

# Of a layer's tables of classes, only the active one's labels are written.
write_raster <- function(raster, file) {
  if (!has_classes(raster)) return(terra::writeRaster(raster, file, datatype = "FLT8S"))
  for (layer in which(terra::is.factor(raster))) {
    table <- terra::cats(raster)[[layer]]
    active <- table[c(1, 1 + terra::activeCat(raster, layer))]
    # With a third column, terra writes an attribute table, which can hold any code.
    classes <- data.frame(value = active[[1]], name = as.character(active[[2]]), note = "")
    raster <- terra::categories(raster, layer, classes)
  }
  terra::writeRaster(raster, file, datatype = "INT4S")
}

write_features <- function(features, file, keys) {
  names <- setdiff(names(features), attr(features, "sf_column"))
  if (anyDuplicated(tolower(names))) {
    twin <- names[duplicated(tolower(names))][1]
    refuse(sprintf('%s: "%s" differs from another column only in case; rename it', keys[1], twin))
  }
  options <- c("FID=feature_number", "GEOMETRY_NAME=feature_shape")
  sf::st_write(features, file, quiet = TRUE, layer_options = options)
}
