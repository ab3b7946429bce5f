# Repeats sampler's kriging in gstat, and stops with an error if the two disagree.
# It needs only R and gstat, and runs from any folder: Rscript crosscheck.R, or source() it.
#
#   samples.csv  the existing samples; z is the target after its transform
#   design.csv   those and the new sites, which have test values of z
#   cells.csv    the cells to check, with sampler's predictions and variances
#   model.csv    the variogram, in the terms of vgm(), and the side of any block
#   nested.csv   any further structures of the variogram
#
# x and y are metres in the CRS named in run.json. d1, d2, ... are the standardised drift.

script_folder <- function() {
  for (frame in rev(sys.frames())) {
    if (is.character(frame$ofile) && file.exists(frame$ofile)) return(dirname(frame$ofile))
  }
  file <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
  if (length(file)) dirname(gsub("~+~", " ", file[1], fixed = TRUE)) else getwd()
}

folder <- script_folder()
read_table <- function(name) read.csv(file.path(folder, paste0(name, ".csv")))
cells <- read_table("cells")
formula <- reformulate(c("1", grep("^d[0-9]+$", names(cells), value = TRUE)), "z")

rows_of <- function(table) split(table, seq_len(nrow(table)))
nested <- if (file.exists(file.path(folder, "nested.csv"))) rows_of(read_table("nested"))

for (m in rows_of(read_table("model"))) {
  model <- gstat::vgm(m$psill, m$model, m$range, m$nugget, kappa = m$kappa, anis = c(m$angle, m$ratio))
  for (s in nested) {
    model <- gstat::vgm(s$psill, s$model, s$range, add.to = model, kappa = s$kappa, anis = c(s$angle, s$ratio))
  }
  block <- if (m$block > 0) c(m$block, m$block) else numeric(0)
  kriged <- gstat::krige(formula, ~ x + y, read_table(m$data), cells, model, nmax = m$nmax, block = block,
                         debug.level = 0)
  prediction <- max(abs(kriged$var1.pred - cells[[paste0(m$data, "_prediction")]]))
  variance <- max(abs(kriged$var1.var - cells[[paste0(m$data, "_variance")]]))
  cat(sprintf("%s: at %d cells, predictions differ by at most %.2g and variances by %.2g\n",
              m$data, nrow(cells), prediction, variance))
  sill <- sum(model$psill)
  if (!isTRUE(prediction <= m$tolerance * sqrt(sill) && variance <= m$tolerance * sill)) {
    stop("gstat and sampler disagree", call. = FALSE)
  }
}
cat("gstat and sampler agree\n")
