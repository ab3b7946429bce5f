"""The works that reports cite."""

ZHANG = (
    "Zhang L, Zhu A-X, Yang L, Qin C, Liu J, Liu X (2017). A sample differentiation and fusion "
    "strategy for designing of soil sampling. Acta Pedologica Sinica 54. In Chinese. "
    "doi:10.11766/trxb201701030562"
)
YANG = (
    "Yang L, Zhu A-X, Qi F, Qin C-Z, Li B, Pei T (2013). An integrative hierarchical stepwise "
    "sampling strategy for spatial sampling and its application in digital soil mapping. "
    "International Journal of Geographical Information Science 27, 1–23. "
    "doi:10.1080/13658816.2012.658053"
)
WANG = (
    "Wang Y, Jiang L, Qi Q, Liu Y, Wang J (2019). Remote sensing-guided sampling design with both "
    "good spatial coverage and feature space coverage for accurate farm field-level soil mapping. "
    "Remote Sensing 11, published 20 August 2019."
)
GAO = (
    "Gao B, Lu A, Pan Y, Huo L, Gao Y, Li X, Li S, Chen Z (2017). Additional sampling layout "
    "optimization method for environmental quality grade classifications of farmland soil. IEEE "
    "Journal of Selected Topics in Applied Earth Observations and Remote Sensing 10(12). "
    "doi:10.1109/JSTARS.2017.2753467"
)
ZHAO = (
    "Zhao F-H, Qin C-Z, Wei T-F, Ma T-W, Qi F, Liu J-Z, Zhu A-X (2019). Dynamic recommendation of "
    "substitute locations for inaccessible soil samples during field sampling campaign. ISPRS "
    "International Journal of Geo-Information 8(3), 127. doi:10.3390/ijgi8030127"
)
BRUS = "Brus DJ (2022). Spatial Sampling with R. Chapman and Hall/CRC."
MINASNY = (
    "Minasny B, McBratney AB (2006). A conditioned Latin hypercube method for sampling in the "
    "presence of ancillary information. Computers & Geosciences 32, 1378–1388."
)
GRAFSTROM = (
    "Grafström A, Lundström NLP, Schelin L (2012). Spatially balanced sampling through the "
    "pivotal method. Biometrics 68, 514–520."
)
GRAFSTROM_TILLE = (
    "Grafström A, Tillé Y (2013). Doubly balanced spatial sampling with spreading and restitution "
    "of auxiliary totals. Environmetrics 24, 120–131."
)
VAN_GROENIGEN = (
    "van Groenigen JW, Stein A (1998). Constrained optimization of spatial sampling using "
    "continuous simulated annealing. Journal of Environmental Quality 27, 1078–1086."
)
KRIGING_VARIANCE = (
    "van Groenigen JW, Siderius W, Stein A (1999). Constrained optimisation of soil sampling for "
    "minimisation of the kriging variance. Geoderma 87, 239–259."
)
IPSM = (
    "Zhu A-X, Liu J, Du F, Zhang S-J, Qin C-Z, Burt J, Behrens T, Scholten T (2015). Predictive "
    "soil mapping with limited sample data. European Journal of Soil Science 66, 535–547."
)
SOLIM = (
    "Zhu A-X, Hudson B, Burt J, et al. (2001). Soil mapping using GIS, expert knowledge, and fuzzy "
    "logic. Soil Science Society of America Journal 65, 1463–1472."
)
PROCESS = "Rasmussen CE, Williams CKI (2006). Gaussian Processes for Machine Learning. MIT Press."
EXCURSION = (
    "Chevalier, C., Bect, J., Ginsbourger, D., Vazquez, E., Picheny, V. and Richet, Y. (2014). "
    "Fast parallel kriging-based stepwise uncertainty reduction with application to the "
    "identification of an excursion set. Technometrics 56, 455–465."
)
PROPAGATION = (
    "Minka TP (2001). Expectation propagation for approximate Bayesian inference. Proceedings "
    "of the 17th Conference on Uncertainty in Artificial Intelligence, 362–369."
)
MONTE_CARLO = (
    "Del Moral P, Doucet A, Jasra A (2006). Sequential Monte Carlo samplers. Journal of the Royal "
    "Statistical Society B 68, 411–436."
)
FOREST = "Breiman L (2001). Random forests. Machine Learning 45, 5–32."
QUANTILE_FOREST = (
    "Meinshausen N (2006). Quantile regression forests. Journal of Machine Learning Research 7, "
    "983–999."
)
APPLICABILITY = (
    "Meyer H, Pebesma E (2021). Predicting into unknown space? Estimating the area of "
    "applicability of spatial prediction models. Methods in Ecology and Evolution 12, 1620–1633."
)


SHARES = (
    "Korn EL, Graubard BI (1998). Confidence intervals for proportions with small expected number "
    "of positive counts estimated from survey data. Survey Methodology 24, 193–201."
)
UPPER_LIMITS = (
    "US EPA (1992). Supplemental Guidance to RAGS: Calculating the Concentration Term. Publication "
    "9285.7-081.",
    "US EPA (2002). Calculating Upper Confidence Limits for Exposure Point Concentrations at "
    "Hazardous Waste Sites. OSWER 9285.6-10.",
)
