\name{spec_to_vgm}
\alias{spec_to_vgm}
\title{A Spec's Variogram as a gstat Model}
\description{
The reverse of \code{\link{vgm_to_spec}}. Results do this by themselves.
}
\usage{
spec_to_vgm(variogram)
}
\arguments{
\item{variogram}{A list, as for \code{target.variogram}.}
}
\value{
A \code{variogramModel}.
}
\examples{
if (requireNamespace("gstat")) spec_to_vgm(list(model = "Exp", partial_sill = 1, range = 300))
}
