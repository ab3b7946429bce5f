\name{sampler_verify}
\alias{sampler_verify}
\title{Does the Spec Still Give the Stored Sites?}
\description{
Designs again, and compares that with the stored run. A difference is an error.
}
\usage{
sampler_verify(spec, out = NULL)
}
\arguments{
\item{spec}{The path of a spec that has been run. \code{\link{sampler_write}} makes one of a list.}
\item{out}{The results folder, if it is not beside the spec.}
}
\value{
A list that says what was compared.
}
\examples{
\dontrun{
spec <- sampler_example("random")
plan <- sampler_run(spec, set = list(report.formats = character()))
sampler_verify(spec)
}
}
