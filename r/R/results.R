# The program's files as R objects.

as_result <- function(result) {
  if (!is.null(result[["variogram"]]) && requireNamespace("gstat", quietly = TRUE)) {
    result$variogram <- spec_to_vgm(result$variogram)
  }
  structure(result, class = c("sampler_result", "list"))
}

print.sampler_result <- function(x, ...) {
  main <- x[intersect(c("answer", "map", "rmse", "accuracy", "skill"), names(x))]
  for (name in names(main)) cat(name, ": ", format(main[[name]], digits = 3), "\n", sep = "")
  cat("A result of sampler, with:\n")
  cat(strwrap(paste(names(x), collapse = ", "), indent = 2, exdent = 2), sep = "\n")
  if (is.character(x[["out"]])) cat("Its files are in", x[["out"]], "\n")
  invisible(x)
}

# Names stay text, so that 007 does not become 7.
read_table <- function(file) {
  table <- utils::read.csv(file,
    colClasses = "character", encoding = "UTF-8", check.names = FALSE, na.strings = ""
  )
  names(table) <- sub("^\ufeff", "", names(table))
  texts <- c("id", "site_id", "stratum", "field", "label", "design", "target", "time")
  is_text <- names(table) %in% texts
  table[is_text] <- lapply(table[is_text], sub, pattern = "^'([=+@-])", replacement = "\\1")
  table[!is_text] <- lapply(table[!is_text], utils::type.convert, as.is = TRUE, na.strings = "")
  table
}

# Adds the folder's rasters as `maps`, and any table of places as `places`.
with_maps <- function(result, folder) {
  if (file.exists(file.path(folder, "places.csv"))) {
    result$places <- read_table(file.path(folder, "places.csv"))
  }
  files <- list.files(folder, "[.]tif$", full.names = TRUE)
  files <- files[order(basename(files) != "prediction.tif")]
  if (length(files) && requireNamespace("terra", quietly = TRUE)) {
    result$maps <- terra::rast(lapply(files, read_raster))
    names(result$maps) <- tools::file_path_sans_ext(basename(files))
  }
  result
}

read_raster <- function(file) {
  raster <- terra::rast(file)
  legend <- sub("[.]tif$", ".classes.csv", file)
  if (file.exists(legend)) levels(raster) <- read_table(legend)
  raster
}
