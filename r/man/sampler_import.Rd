\name{sampler_import}
\alias{sampler_import}
\title{Merge Visits into the Field Log}
\description{
Takes what phones, GPS units and other laptops recorded.
}
\usage{
sampler_import(spec, files, out = NULL)
}
\arguments{
\item{spec}{The path of a spec that has been run. \code{\link{sampler_write}} makes one of a list.}
\item{files}{Their paths.}
\item{out}{The results folder, if it is not beside the spec.}
}
\value{
A list that says what was added.
}
\examples{
\dontrun{
spec <- sampler_example("random")
plan <- sampler_run(spec, set = list(report.formats = character()))
visits <- tempfile(fileext = ".csv")
write.csv(data.frame(site_id = "S001", status = "collected"), visits, row.names = FALSE)
sampler_import(spec, visits)
}
}
