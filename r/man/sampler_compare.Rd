\name{sampler_compare}
\alias{sampler_compare}
\title{Compare Designs and Sizes}
\description{
Runs the spec's \code{compare}.
}
\usage{
sampler_compare(spec, out = NULL, set = list(), workers = NULL)
}
\arguments{
\item{spec}{The path of a YAML spec, or a named list with the same keys. See \code{\link{sampler_run}} for the objects that a list may hold.}
\item{out}{The results folder. By default it lies beside a spec file; for a list it is temporary.}
\item{set}{Changes to the spec by their dotted keys, as in \code{list(design.n = 40)}.}
\item{workers}{The number of processes. By default, one for each core.}
}
\value{
A list with the data frames \code{runs} and \code{ranking}, and the winning \code{design} as a list.
}
\examples{
\dontrun{
dem <- terra::rast(system.file("ex/elev.tif", package = "terra"))
designs <- list(a = list(method = "grid"), b = list(method = "random"))
compare <- list(designs = designs, sizes = 20, replicates = 3)
sampler_compare(list(covariates = dem, compare = compare), workers = 1)$ranking
}
}
