\name{sampler_kit}
\alias{sampler_kit}
\title{Write a Kit for a Field App}
\description{
The kit works on a phone, with no laptop.
}
\usage{
sampler_kit(spec, app = "qfield", out = NULL)
}
\arguments{
\item{spec}{The path of a spec that has been run. \code{\link{sampler_write}} makes one of a list.}
\item{app}{\code{"qfield"} for QField and Mergin Maps, or \code{"odk"} for ODK and KoboToolbox.}
\item{out}{The results folder, if it is not beside the spec.}
}
\value{
A list that says where the kit is.
}
\examples{
\dontrun{
spec <- sampler_example("random")
plan <- sampler_run(spec, set = list(report.formats = character()))
sampler_kit(spec, "odk")
}
}
