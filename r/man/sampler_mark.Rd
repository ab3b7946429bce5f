\name{sampler_mark}
\alias{sampler_mark}
\title{Log Visits}
\description{
Adds them to the field log.
}
\usage{
sampler_mark(spec, sites, status, at = NULL, by = NULL, note = NULL, out = NULL)
}
\arguments{
\item{spec}{The path of a spec that has been run. \code{\link{sampler_write}} makes one of a list.}
\item{sites}{The sites' names.}
\item{status}{\code{"collected"}, \code{"inaccessible"} or \code{"pending"}.}
\item{at}{Your position: \code{c(longitude, latitude)}, or one \code{sf} point.}
\item{by}{Who was there.}
\item{note}{A note for the log.}
\item{out}{The results folder, if it is not beside the spec.}
}
\value{
Invisibly, a list that says what was logged.
}
\examples{
\dontrun{
spec <- sampler_example("random")
plan <- sampler_run(spec, set = list(report.formats = character()))
sampler_mark(spec, c("S001", "S002"), "collected", by = "Team 1")
}
}
