"""The formulas that the audit workbook states, so that it can be checked without sampler."""

FORMULAS = {
    "A site's value": "Σ result × cm_counted / Σ cm_counted over its layers. A censored one lies "
    "between `at least` and `at most`.",
    "A site's stock": "Σ result × soil_mass × cm_counted / (bottom − top), with the result as a "
    "share of the soil's mass. On the basis of mass, cumulative stock is read off cumulative "
    "soil_mass at the reference mass, by a cubic spline with Hyman's monotone filter, or by "
    "straight lines if the target says so. A core that ends on rock holds no soil below it.",
    "soil_mass": "Mg/ha: 100 × bulk density (g/cm³) × thickness (cm) × (1 − coarse fraction).",
    "mean": "Σ W × the stratum's mean, where W = its cells / the cells of the domain's strata. The "
    "domain's sites are those that name it under `parts`. If the sheet Terms has rows for the "
    "estimate, each site's `term` takes the place of its value.",
    "se": "√Σ v. Each stratum with n > 1 gives a component v = W² × sd² / n, on f = n − 1 degrees "
    "of freedom. In a list of places, W² is multiplied by 1 − n / cells.",
    "se, strata of one site": "In the order of the sheet Strata, they form groups of two, and the "
    "first has three if their number is odd. A group of k gives v = its greatest W² × k × the "
    "variance of its values, on f = k − 1. A single such stratum gives v = W² × the greater of the "
    "variance of all values and its value's squared distance from the others' mean, on f = 1.",
    "df": "(Σ v)² / Σ (v² / (f + 2)) − 2, but at most Σ f. This is Satterthwaite's formula, "
    "corrected for the error of each component.",
    "low, high": "estimate ± t(0.975, df) × se.",
    "A domain that cuts across strata": "The ratio R = Σ weight × value / Σ weight over its sites. "
    "Its se is that of the whole area's mean of (value − R) / Σ weight, with 0 for the other "
    "sites. Its df is at most its n − 1.",
    "se, well spread": "In place of sd², half the mean squared difference between each site and "
    "its nearest in the columns `spread`. If there is a sheet Imbalance, that is of the residuals "
    "from a regression on those columns, b'Vb is added, with its slopes b and that sheet's V, and "
    "df is n less the regression's rank.",
    "Regression estimator": "The intercept of a weighted regression on the columns `departure`. "
    "Its se is that of the mean of g × residual / √(1 − leverage), where g is the factor by which "
    "the regression changes a site's weight. Its df is at most n less the regression's rank.",
    "kaplan_meier": "The weighted Kaplan–Meier mean. Each site's `term` is that mean plus the "
    "site's influence on it, so the mean of the terms gives the estimate and its se. If "
    "non-detects of 0 would lower the mean by over half an se, `low` is at most the one that they "
    "would give.",
    "bounds": "For a mean, the interval runs from the `low` with each non-detect at 0 to the "
    "`high` with each at its limit. For a share, `high` counts each site that may be above.",
    "korn_graubard": "A share p is the mean of 1 for each site that counts and 0 for the others. "
    "Its interval is Clopper and Pearson's for p × effective_n of effective_n, where effective_n = "
    "p × (1 − p) / se² × (t(0.975, n − 1) / t(0.975, n − strata))². If the sites of any stratum "
    "all agree, effective_n is at most (Σ weight)² / Σ weight².",
    "total": "mean × the strata's hectares.",
    "change": "From the sheet Terms. `paired`: the mean of each later site's term less that of the "
    "site it is `paired_with`. `unpaired`: the later mean less the earlier, with their se² and df "
    "as two components. `partly paired`: that difference, for which a stratum with m > 1 pairs "
    "gives v = W² × m × var(y₂/n₂ − y₁/n₁) on f = m − 1, and each round's other sites give "
    "v = W² × (n − m) × sd² / n² on f = n − 1.",
    "net_change": "change − control_change, with their se² and df as two components.",
    "deduction": "100 × t(2/3, df) × se / |change|, of the net change if there is one.",
    "ucl": "Student: mean + t(0.95, df) × se. Chebyshev: mean + √19 × se. Land: as in Land (1971). "
    "Gamma: 2nk × mean / χ²(0.05, 2nk), with the maximum likelihood shape k. Bootstrap-t: mean + "
    "se × the negated 5 % quantile of the resamples' t. The sheet Decisions says which was used "
    "and why.",
}
