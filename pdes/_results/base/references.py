"""The works that a methods paragraph can cite."""

from pdes._reports.description import Sentence

_WORKS = {
    "Aloe 2013": "Aloe AM, Thompson CG (2013). The synthesis of partial effect sizes. Journal of "
    "the Society for Social Work and Research 4:390–405.",
    "Aoki 2020": "Aoki S (2020). Effect sizes of the differences between means without assuming "
    "variance equality and between a mean and a constant. Heliyon 6:e03306.",
    "Becker 1988": "Becker BJ (1988). Synthesizing standardized mean-change measures. British "
    "Journal of Mathematical and Statistical Psychology 41:257–278.",
    "Begg 1994": "Begg CB, Mazumdar M (1994). Operating characteristics of a rank correlation test "
    "for publication bias. Biometrics 50:1088–1101.",
    "Berkey 1998": "Berkey CS, Hoaglin DC, Antczak-Bouckoms A, Mosteller F, Colditz GA (1998). "
    "Meta-analysis of multiple outcomes by regression with random effects. Statistics in Medicine "
    "17:2537–2550.",
    "Bonett 2009": "Bonett DG (2009). Meta-analytic interval estimation for standardized and "
    "unstandardized mean differences. Psychological Methods 14:225–238.",
    "Borenstein 2009": "Borenstein M, Hedges LV, Higgins JPT, Rothstein HR (2009). Introduction to "
    "Meta-Analysis, chapter 7. Wiley.",
    "Chu 2006": "Chu H, Cole SR (2006). Bivariate meta-analysis of sensitivity and specificity "
    "with sparse data: a generalized linear mixed model approach. Journal of Clinical "
    "Epidemiology 59:1331–1332.",
    "DerSimonian 1986": "DerSimonian R, Laird N (1986). Meta-analysis in clinical trials. "
    "Controlled Clinical Trials 7:177–188.",
    "Duval 2000": "Duval SJ, Tweedie RL (2000). Trim and fill: a simple funnel-plot-based method "
    "of testing and adjusting for publication bias in meta-analysis. Biometrics 56:455–463.",
    "Egger 1997": "Egger M, Davey Smith G, Schneider M, Minder C (1997). Bias in meta-analysis "
    "detected by a simple, graphical test. BMJ 315:629–634.",
    "Freeman 1950": "Freeman MF, Tukey JW (1950). Transformations related to the angular and the "
    "square root. Annals of Mathematical Statistics 21:607–611.",
    "Greenland 1985": "Greenland S, Robins JM (1985). Estimation of a common effect parameter from "
    "sparse follow-up data. Biometrics 41:55–68.",
    "Hedges 1981": "Hedges LV (1981). Distribution theory for Glass's estimator of effect size and "
    "related estimators. Journal of Educational Statistics 6:107–128.",
    "Hedges 1983": "Hedges LV (1983). A random effects model for effect sizes. Psychological "
    "Bulletin 93:388–395.",
    "Hedges 1999": "Hedges LV, Gurevitch J, Curtis PS (1999). The meta-analysis of response ratios "
    "in experimental ecology. Ecology 80:1150–1156.",
    "Higgins 2002": "Higgins JPT, Thompson SG (2002). Quantifying heterogeneity in a "
    "meta-analysis. Statistics in Medicine 21:1539–1558.",
    "Iyer 2004": "Iyer HK, Wang CM, Mathew T (2004). Models and confidence intervals for true "
    "values in interlaboratory trials. Journal of the American Statistical Association "
    "99:1060–1071.",
    "Knapp 2003": "Knapp G, Hartung J (2003). Improved tests for a random effects meta-regression "
    "with a single covariate. Statistics in Medicine 22:2693–2710.",
    "Konstantopoulos 2011": "Konstantopoulos S (2011). Fixed effects and variance components "
    "estimation in three-level meta-analysis. Research Synthesis Methods 2:61–76.",
    "Luo 2018": "Luo D, Wan X, Liu J, Tong T (2018). Optimally estimating the sample mean from the "
    "sample size, median, mid-range, and/or mid-quartile range. Statistical Methods in Medical "
    "Research 27:1785–1805.",
    "Madeyski 2018": "Madeyski L, Kitchenham B (2018). Effect sizes and their variance for AB/BA "
    "crossover design studies. Empirical Software Engineering 23:1982–2017.",
    "Mantel 1959": "Mantel N, Haenszel W (1959). Statistical aspects of the analysis of data from "
    "retrospective studies of disease. Journal of the National Cancer Institute 22:719–748.",
    "Miller 1978": "Miller JJ (1978). The inverse of the Freeman–Tukey double arcsine "
    "transformation. The American Statistician 32:138.",
    "Morris 2008": "Morris SB (2008). Estimating effect sizes from pretest-posttest-control group "
    "designs. Organizational Research Methods 11:364–386.",
    "Nakagawa 2015": "Nakagawa S, Poulin R, Mengersen K, et al. (2015). Meta-analysis of "
    "variation: ecological and evolutionary applications and beyond. Methods in Ecology and "
    "Evolution 6:143–152.",
    "Paule 1982": "Paule RC, Mandel J (1982). Consensus values and weighting factors. Journal of "
    "Research of the National Bureau of Standards 87:377–385.",
    "Peters 2006": "Peters JL, Sutton AJ, Jones DR, Abrams KR, Rushton L (2006). Comparison of two "
    "methods to detect publication bias in meta-analysis. JAMA 295:676–680.",
    "Pustejovsky 2019": "Pustejovsky JE, Rodgers MA (2019). Testing for funnel plot asymmetry of "
    "standardized mean differences. Research Synthesis Methods 10:57–71.",
    "Riley 2011": "Riley RD, Higgins JPT, Deeks JJ (2011). Interpretation of random effects "
    "meta-analyses. BMJ 342:d549.",
    "Robins 1986": "Robins J, Breslow N, Greenland S (1986). Estimators of the Mantel–Haenszel "
    "variance consistent in both sparse data and large-strata limiting models. Biometrics "
    "42:311–323.",
    "Rücker 2015": "Rücker G, Schwarzer G (2015). Ranking treatments in frequentist network "
    "meta-analysis works without resampling methods. BMC Medical Research Methodology 15:58.",
    "Salanti 2008": "Salanti G, Higgins JPT, Ades AE, Ioannidis JPA (2008). Evaluation of networks "
    "of randomized trials. Statistical Methods in Medical Research 17:279–301.",
    "Sato 1989": "Sato T, Greenland S, Robins JM (1989). On the variance estimator for the "
    "Mantel–Haenszel risk difference. Biometrics 45:1323–1324.",
    "Shi 2020": "Shi J, Luo D, Weng H, et al. (2020). Optimally estimating the sample standard "
    "deviation from the five-number summary. Research Synthesis Methods 11:641–654.",
    "Sidik 2005": "Sidik K, Jonkman JN (2005). Simple heterogeneity variance estimation for "
    "meta-analysis. Journal of the Royal Statistical Society C 54:367–384.",
    "Stanley 2014": "Stanley TD, Doucouliagos H (2014). Meta-regression approximations to reduce "
    "publication selection bias. Research Synthesis Methods 5:60–78.",
    "Stijnen 2010": "Stijnen T, Hamza TH, Özdemir P (2010). Random effects meta-analysis of event "
    "outcome in the framework of the generalized linear mixed model with applications in sparse "
    "data. Statistics in Medicine 29:3046–3067.",
    "Tipton 2015": "Tipton E (2015). Small sample adjustments for robust variance estimation with "
    "meta-regression. Psychological Methods 20:375–393.",
    "Vevea 1995": "Vevea JL, Hedges LV (1995). A general linear model for estimating effect size "
    "in the presence of publication bias. Psychometrika 60:419–435.",
    "Viechtbauer 2005": "Viechtbauer W (2005). Bias and efficiency of meta-analytic variance "
    "estimators in the random-effects model. Journal of Educational and Behavioral Statistics "
    "30:261–293.",
    "Viechtbauer 2007": "Viechtbauer W (2007). Confidence intervals for the amount of "
    "heterogeneity in meta-analysis. Statistics in Medicine 26:37–52.",
    "Wan 2014": "Wan X, Wang W, Liu J, Tong T (2014). Estimating the sample mean and standard "
    "deviation from the sample size, median, range and/or interquartile range. BMC Medical "
    "Research Methodology 14:135.",
    "Yusuf 1985": "Yusuf S, Peto R, Lewis J, Collins R, Sleight P (1985). Beta blockade during and "
    "after myocardial infarction: an overview of the randomized trials. Progress in "
    "Cardiovascular Diseases 27:335–371.",
    "Wu 2006": "Wu J, Jiang G, Wei W (2006). Confidence intervals of effect size in randomized "
    "comparative parallel-group studies. Statistics in Medicine 25:639–651.",
}


def say(text: str, *works: str) -> Sentence:
    """Return a sentence that ends by citing some works."""
    citation = f" ({'; '.join(works)})" if works else ""
    return Sentence(f"{text}{citation}.", [_WORKS[work] for work in works])
