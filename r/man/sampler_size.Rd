\name{sampler_size}
\alias{sampler_size}
\title{How Many Sites Are Enough?}
\description{
Answers the spec's \code{size}.
}
\usage{
sampler_size(spec, out = NULL, set = list())
}
\arguments{
\item{spec}{The path of a YAML spec, or a named list with the same keys. See \code{\link{sampler_run}} for the objects that a list may hold.}
\item{out}{The results folder. By default it lies beside a spec file; for a list it is temporary.}
\item{set}{Changes to the spec by their dotted keys, as in \code{list(design.n = 40)}.}
}
\value{
A list with \code{n}, any \code{spacing}, the \code{answer} in words, its \code{assumptions}, and a data frame \code{curve}.
}
\examples{
\dontrun{
sampler_size(list(size = list("for" = "mean", sd = 0.5, margin = 0.1)))$n
}
}
