\name{sampler_example}
\alias{sampler_example}
\title{Copy a Bundled Example}
\description{
Writes its spec and its data. The command \command{sampler examples} lists them.
}
\usage{
sampler_example(name, folder = tempfile("example"))
}
\arguments{
\item{name}{Such as \code{"map-error"} or \code{"farm"}.}
\item{folder}{Where to put it.}
}
\value{
The spec's path.
}
\examples{
\dontrun{
readLines(sampler_example("grid"))
}
}
