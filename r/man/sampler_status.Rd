\name{sampler_status}
\alias{sampler_status}
\title{How Far Has the Field Work Come?}
\description{
Reads the field log, and writes the sites as they stand and a sheet for the lab.
}
\usage{
sampler_status(spec, out = NULL)
}
\arguments{
\item{spec}{The path of a spec that has been run. \code{\link{sampler_write}} makes one of a list.}
\item{out}{The results folder, if it is not beside the spec.}
}
\value{
A list with the \code{counts} and the \code{sites}.
}
\examples{
\dontrun{
spec <- sampler_example("random")
plan <- sampler_run(spec, set = list(report.formats = character()))
sampler_status(spec)$counts
}
}
