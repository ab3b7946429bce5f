# Calls one function of gstat.R on the arguments in the working folder, for r_routes.py.
# NAME.words has a word on each line. NAME.in has doubles: the number of columns (0 for a vector),
# then the values. Each item of the result goes to NAME.out.

reached <- function(stage) writeLines(stage, "stage")

read_numbers <- function(file) {
  numbers <- readBin(file, "double", file.size(file) / 8)
  if (numbers[1] > 0) matrix(numbers[-1], ncol = numbers[1]) else numbers[-1]
}

read_all <- function(suffix, read) {
  files <- list.files(pattern = suffix)
  setNames(lapply(files, read), sub(suffix, "", files))
}

reached("started")
invisible(find.package("gstat"))
reached("gstat")
invisible(loadNamespace("gstat"))
reached("R crashed")
source("gstat.R")
arguments <- c(read_all("[.]words$", readLines), read_all("[.]in$", read_numbers))
tryCatch(
  {
    result <- do.call(commandArgs(TRUE)[1], arguments)
    for (name in names(result)) writeBin(as.double(result[[name]]), paste0(name, ".out"))
    reached("done")
  },
  error = function(error) reached(paste("R said:", conditionMessage(error)))
)
