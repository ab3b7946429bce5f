\name{sampler_write}
\alias{sampler_write}
\title{Save a List as a Spec File}
\description{
Field work needs a spec that stays where it is. Its objects are saved in a folder beside it. Any paths in the list must be absolute, or start from where the file is saved. Nothing is overwritten.
}
\usage{
sampler_write(spec, path)
}
\arguments{
\item{spec}{A named list, as for \code{\link{sampler_run}}.}
\item{path}{The file to write.}
}
\value{
Invisibly, the path.
}
\examples{
path <- sampler_write(list(size = list("for" = "mean", sd = 2, margin = 1)), tempfile(fileext = ".yaml"))
readLines(path)
}
