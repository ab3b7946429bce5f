\name{sampler_check}
\alias{sampler_check}
\title{Find the Faults in a Spec}
\description{
Reads the spec and its files, and designs nothing. All the faults come as one error.
}
\usage{
sampler_check(spec, out = NULL, set = list())
}
\arguments{
\item{spec}{The path of a YAML spec, or a named list with the same keys. See \code{\link{sampler_run}} for the objects that a list may hold.}
\item{out}{The results folder. By default it lies beside a spec file; for a list it is temporary.}
\item{set}{Changes to the spec by their dotted keys, as in \code{list(design.n = 40)}.}
}
\value{
A list that says what the files hold, such as the \code{crs} and the number of \code{cells}.
}
\examples{
\dontrun{
sampler_check(sampler_example("random"))$cells
}
}
