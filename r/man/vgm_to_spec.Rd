\name{vgm_to_spec}
\alias{vgm_to_spec}
\title{A gstat Variogram as a Spec's Keys}
\description{
A list does this by itself. Nested and anisotropic models carry over. A sill and range of \code{NA} are left to be fitted.
}
\usage{
vgm_to_spec(model)
}
\arguments{
\item{model}{From \code{gstat::vgm()} or \code{gstat::fit.variogram()}, made of Nug, Sph, Exp, Gau and Mat, with ranges in metres.}
}
\value{
A list, as for \code{target.variogram}.
}
\examples{
if (requireNamespace("gstat")) str(vgm_to_spec(gstat::vgm(0.6, "Sph", 900, 0.05)))
}
