\name{sampler_substitute}
\alias{sampler_substitute}
\title{Find a Substitute for a Site}
\description{
Ranks other places for a site that cannot be reached, and can accept one.
}
\usage{
sampler_substitute(spec, site, accept = NULL, at = NULL, top = NULL, out = NULL)
}
\arguments{
\item{spec}{The path of a spec that has been run. \code{\link{sampler_write}} makes one of a list.}
\item{site}{The site's name.}
\item{accept}{The rank of the place to log as the substitute.}
\item{at}{Your position: \code{c(longitude, latitude)}, or one \code{sf} point.}
\item{top}{How many to list.}
\item{out}{The results folder, if it is not beside the spec.}
}
\value{
A list with the places and their scores.
}
\examples{
\dontrun{
spec <- sampler_example("random")
plan <- sampler_run(spec, set = list(report.formats = character()))
sampler_substitute(spec, "S003")
}
}
