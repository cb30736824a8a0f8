"""The names that people give to columns, and the role that each stands for."""

import re
import unicodedata
from functools import cache, lru_cache
from itertools import product

from pdes._columns.headers.text import squash

# Statistics that can belong to one sample, or to either of two groups.
_STATISTICS = {
    "mean": "mean means m average avg",
    "sd": "sd std stdev stddev standarddeviation stddeviation",
    "n": "n total totaln size samplesize participants patients subjects number nobs",
    "events": "events event cases nevents responders",
    "nonevents": "nonevents nonevent noncases",
    "r": "r cor corr correlation pearsonr",
    "se": "se sem stderr stderror standarderror",
    "lower": "lower cilower lowerci cilow lowerlimit lcl lci 95cilower lower95ci",
    "upper": "upper ciupper upperci cihigh upperlimit ucl uci 95ciupper upper95ci",
    "median": "median med",
    "q1": "q1 lowerquartile firstquartile p25",
    "q3": "q3 upperquartile thirdquartile p75",
    "min": "min minimum",
    "max": "max maximum",
    "time": "time persontime personyears patientyears pyears pyrs py persondays",
}
_GROUPS = {
    "1": "1 treatment treat treated trt tx experimental experiment exp intervention int active",
    "2": "2 control controls ctrl ctl con cont comparator comparison placebo",
}
# As in meta's `mean.e`. They only follow, since `tn` is a count of true negatives.
_GROUP_LETTERS = {"1": "et", "2": "c"}
_ORDINARY_WORDS = frozenset({"set", "sec", "see", "mine", "mint", "rt", "re", "rc", "met"})

_OTHERS = {
    "mean": "mi",
    "sd": "sdi",
    "n": "ni",
    "events": "xi",
    "r": "ri",
    "mean1": "m1i",
    "sd1": "sd1i",
    "n1": "n1i",
    "mean2": "m2i",
    "sd2": "sd2i",
    "n2": "n2i",
    "time": "ti",
    "time1": "t1i",
    "time2": "t2i",
    "events1": "ai tpos x1i",
    "nonevents1": "bi tneg",
    "events2": "ci cpos x2i",
    "nonevents2": "di cneg",
    "effect": "yi te effectsize es smd hedgesg",
    "variance": "vi var v samplingvariance",
    "se": "sei sete",
    "estimate": "est effectestimate effect effectsize hr hazardratio or oddsratio rr riskratio",
    "std_error": _STATISTICS["se"] + " sei",
    "t": "tvalue tval tstat tstatistic ti",
    "p": "pvalue pval",
    "f_statistic": "f fvalue fstat fratio",
    "d": "cohensd cohend",
    "g": "hedgesg",
    "sign": "",
    "dof": "df dfi degreesoffreedom",
    "f_dof": "df1 dof1 numdf dfnum dfn numeratordf dfnumerator dfbetween dfeffect",
    "oe": "ominuse observedminusexpected",
    "oe_variance": "oevar varoe varianceoe",
    "cluster_size": "meanclustersize averageclustersize avgclustersize",
    "icc": "intraclasscorrelation",
    "design": "studydesign trialdesign",
    "mean_change": "changemean",
    "sd_change": "changesd",
    "spread1": "",
    "spread2": "",
    "mean_pre": "premean baselinemean meanbaseline meanbefore mpre",
    "sd_pre": "presd baselinesd sdbaseline sdbefore",
    "mean_post": "postmean followupmean meanfollowup meanafter mpost",
    "sd_post": "postsd followupsd sdfollowup sdafter",
    "sd_diff": "diffsd sddifference sdchange changesd",
}
_SEQUENCE_ROLES = "n mean_a sd_a mean_b sd_b sd_diff"

_UNIT = r"(?:[mcdkµμn]?(?:g|l|m|s|mol|u)|m2|iu|mmhg|bpm|kcal|lbs?|h|min|sec|points?|score"
_UNIT += r"|(?:minute|hour|day|week|month|year)s?)"
_TRAILING_UNIT = re.compile(rf"\s*[(\[,]\s*{_UNIT}(?:\s*/\s*{_UNIT})*\s*[)\]]?\s*$")


@lru_cache(maxsize=65536)
def roles_of(text: str) -> frozenset[str]:
    """Return the roles that a header can stand for."""
    folded = unicodedata.normalize("NFKC", text).casefold().strip()
    if folded in _ORDINARY_WORDS or len(folded) > 200:
        return frozenset()
    known = _roles_by_spelling()
    roles = known.get(squash(text)) or known.get(squash(_TRAILING_UNIT.sub("", folded)))
    return frozenset(roles or ())


@cache
def _roles_by_spelling() -> dict[str, set[str]]:
    spellings = {role: [role, *words.split()] for role, words in _OTHERS.items()}
    for statistic, words in _STATISTICS.items():
        spellings.setdefault(statistic, []).extend(words.split())
        for number, names in _GROUPS.items():
            groups = [name + noun for name in names.split() for noun in ("", "group", "arm")]
            groups += [f"group{number}", f"arm{number}"]
            of_group = spellings.setdefault(statistic + number, [])
            for word in words.split():
                of_group += [word + group for group in (*groups, *_GROUP_LETTERS[number])]
                of_group += [group + word for group in groups]
    for stem in _SEQUENCE_ROLES.split():
        spellings |= {role: [role] for role in (f"{stem}_ab", f"{stem}_ba")}
    for statistic, time, side in product(("mean", "sd", "se"), ("pre", "post", "change"), "12"):
        spellings[f"{statistic}_{time}{side}"] = [f"{statistic}_{time}{side}"]
        spellings[f"spread_{time}{side}"] = [f"spread_{time}{side}"]
    roles: dict[str, set[str]] = {}
    for role, known in spellings.items():
        for spelling in known:
            roles.setdefault(spelling.replace("_", ""), set()).add(role)
    return roles
