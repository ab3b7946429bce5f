\name{sampler_estimate}
\alias{sampler_estimate}
\title{Estimate Means, Limits and Changes}
\description{
Works them out from the results of a probability design.
}
\usage{
sampler_estimate(spec, out = NULL, set = list())
}
\arguments{
\item{spec}{The path of a YAML spec, or a named list with the same keys. See \code{\link{sampler_run}} for the objects that a list may hold.}
\item{out}{The results folder. By default it lies beside a spec file; for a list it is temporary.}
\item{set}{Changes to the spec by their dotted keys, as in \code{list(design.n = 40)}.}
}
\value{
A list with the data frames \code{estimates} and \code{sites}.
}
\examples{
\dontrun{
cores <- data.frame(id = 1:6, lead = c(10, 13, 20, 36, 41, 59))
spec <- list(samples = cores, target = list(column = "lead"), estimate = list(assume = "random"))
sampler_estimate(spec)$estimates
}
}
