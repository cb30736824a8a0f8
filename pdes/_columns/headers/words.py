"""A header as words: some of a statistic, a group, a time, an outcome and a unit."""

import re
import unicodedata
from functools import lru_cache

Words = tuple[str, ...]


def _by_word(meanings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# One word may name several statistics; a family of columns settles which.
STATISTICS = {
    "mean": _set("mean means m average avg ave av x xbar mu"),
    "sd": _set("sd sds std stdev stddev stdv dev s sigma"),
    "se": _set("se sem sei stderr sterr ste"),
    "spread": _set("dispersion spread error err variability variation"),
    "variance": _set("variance var v vi sv"),
    "n": _set("n ni nn total tot size number num no nr nb count ss denominator denom den obs"),
    "events": _set(
        "events event ev evt e r x k cases case deaths death died dead responders responder "
        "successes success positive positives pos yes numerator num numer infected"
    ),
    "nonevents": _set("nonevents nonevent noncases nonresponders failures negative negatives neg"),
    "lower": _set("lower low lo lb ll lcl lci lwr l lcb inf"),
    "upper": _set("upper up upp high hi ub ul ucl uci upr u ucb sup"),
    "median": _set("median med mdn"),
    "q1": _set("q1 p25"),
    "q3": _set("q3 p75"),
    "min": _set("min minimum"),
    "max": _set("max maximum"),
}
TREATED, CONTROL = "@1", "@2"
GROUPS = _by_word(
    {
        TREATED: "treatment treatments treat treated trt tr tx ttt experimental experiment exper "
        "expt exp ex intervention interv inter intv int active exposed ig eg tg",
        CONTROL: "control controls contr ctrl ctr ctl cntl cntrl con cont comparator comparison "
        "comp placebo plac pla pbo plc sham ambient wild wildtype wt untreated unexposed "
        "nonexposed reference ref healthy hc vehicle usual tau waitlist cg",
    }
)
# Alone, a letter or a digit could mean anything; it names a group only against its partner.
PARTNERS = (
    *((letter, "c") for letter in ("t", "e", "i", TREATED)),
    *((letter, CONTROL) for letter in ("t", "e", "i")),
    ("1", "2"),
    ("1", "0"),
)
NEGATIONS = _set("no non not without un")
TIMES = _by_word(
    {
        "pre": "pre pretest baseline base bl before initial",
        "post": "post posttest after endpoint end final followup fu",
        "change": "change changes changed chg delta gain",
    }
)
OCCASIONS = _set("visit time timepoint wave week month day phase period")
# Who or what was counted.
UNITS_OF_STUDY = _set(
    "participants participant patients patient subjects subject people individuals animals mice "
    "rats plots plot replicates replicate reps rep replications samples sample observations "
    "analysed analyzed completers tested examined screened"
)
# These describe a study or its participants, and are seldom its outcome.
BACKGROUND = _set(
    "age aged sex gender male males female females women men year years date id code percent pct "
    "perc dose duration weeks sessions session quality rob cluster clusters dropout dropouts lost "
    "attrition randomised randomized education latitude longitude lat long pmid studies arms"
)
RATIOS = _set("hr or rr irr ahr aor arr ratio sir pr")
LOGS = _set("log ln logged")
# Names of effects. A vague one gives way to a precise one.
EFFECTS = _set(
    "yi te es smd hedges cohens cohen g d md wmd z zr fisher fishers beta b coefficient coef "
    "coeff slope rd logit"
)
VAGUE_EFFECTS = _set("effect effects eff y estimate est diff difference")
CORRELATIONS = _set("r ri cor corr correl correlation correlations rho pearson pearsons spearman")

_PERSON_TIME = _set("py pys pyears pyrs personyears persontime patientyears")
_FILLER = _set(
    "group groups grp gp arm of the in for value values val score scores ci limit bound "
    "reported extracted raw"
)
_UNITS = _set("kg mg ml dl cm mm mmol mmhg ng pg bpm kcal")
_SILENT = _FILLER | _UNITS
_PHRASES = [
    (re.compile(rf"\b(?:{phrase})\b"), word)
    for phrase, word in (
        (r"(?:standard|stand|std|st) ?(?:deviation|dev)s?|s d", "sd"),
        (r"(?:standard|stand|std|st) ?(?:error|err)s?(?: of (?:the )?mean)?|s e(?: m)?", "se"),
        (r"se te", "se te"),
        (r"(?:sample|samp|sam|group) ?sizes?|total ?n|n ?total(?= \w)", "n"),
        (r"sampling ?(?:variance|var)", "variance"),
        (r"effect ?sizes?", "es"),
        (r"standardi[sz]ed mean diff(?:erence)?", "smd"),
        (r"mean ?diff(?:erence)?", "md"),
        (r"hazard ?ratios?", "hr"),
        (r"odds ?ratios?", "or"),
        (r"(?:risk|rate) ?ratios?|relative ?risks?", "rr"),
        (r"risk ?difference", "rd"),
        (r"response ?ratio", "rr"),
        (r"(?:ln|log) ?(or|rr|hr|irr|rom|r|cvr|vr)", r"log \1"),
        (r"lor", "log or"),
        (r"lrr", "log rr"),
        (r"confidence (?:intervals?|limits?)|conf(?: int)?", "ci"),
        (r"(?:9[059] )?(?:percent )?ci(?: 9[059])?(?: percent)?|9[059] percent|95", "ci"),
        (r"([lu]) c([il])", r"\1c\2"),
        (r"follow ?up", "followup"),
        (r"(pre|post) (?:test|treatment|intervention)(?= .*\b(?:control|intervention))", r"\1"),
        (r"(pre|post) test", r"\1"),
        (r"change from baseline", "change"),
        (r"non (events?|cases|responders|exposed)", r"non\1"),
        (r"true ?(p|n)(?:os|eg)(?:itive|ative)?s?", r"t\1"),
        (r"false ?(p|n)(?:os|eg)(?:itive|ative)?s?", r"f\1"),
        (r"usual care|standard care|wait list|wild type", "control"),
        (r"(?:g|group|grp|arm) ([012])", r"\1"),
        # T1 and T2 are more often times than groups.
        (r"([tq]) (\d)", r"\1\2"),
        (r"p ([27]5)", r"p\1"),
    )
]
_ANY_PHRASE = re.compile("|".join(phrase.pattern for phrase, _ in _PHRASES))
_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\d)(?=\D)|(?<=\D)(?=\d)")
_STATISTIC_WORDS = frozenset().union(*STATISTICS.values())
_KNOWN = (
    _STATISTIC_WORDS.union(GROUPS, TIMES, UNITS_OF_STUDY, BACKGROUND, RATIOS, LOGS, EFFECTS)
    | VAGUE_EFFECTS
    | CORRELATIONS
    | _FILLER
    | _UNITS
    | _set("tp fp fn tn set sec see mine mint met rt re rc sex men net ten one")
)
# What may be glued to a statistic, as in `intmean`, `csd` or `CILL`.
_GLUED = {*GROUPS, *TIMES, *UNITS_OF_STUDY, "t", "c", "e", "i", "ci", "group", "es", "of"}
_GLUED |= {"hr", "or", "rr", "beta", "smd", "effect", "g", "d", "z"}
_GLUED_STATISTICS = _STATISTIC_WORDS - _set("s e r x k l u no dev nr av")
_LONGEST = 120


@lru_cache(maxsize=65536)
def split(header: str) -> Words:
    """Return a header's words, in lower case, just as they stand."""
    text = unicodedata.normalize("NFKC", header[:_LONGEST]).replace("%", " percent ")
    text = re.sub(r"['’]s\b", "s", text.replace("#", " number "))
    text = re.sub(r"CI(?=low|up|high|hi\b|lo\b|min|max)", "CI ", text)
    text = re.sub(r"^(se|var)(ln|log)(?=[A-Z])", r"\1 \2", text)
    return tuple(re.findall(r"[^\W_]+", _BREAK.sub(" ", text).casefold()))


@lru_cache(maxsize=65536)
def words_of(header: str) -> Words:
    """Return the words that carry meaning, with one word for each known phrase."""
    text = " ".join(split(header))
    for phrase, word in _PHRASES if _ANY_PHRASE.search(text) else ():
        text = phrase.sub(word, text)
    parts = [part for word in text.split() for part in _unglued(word)]
    meant = (GROUPS.get(w) or TIMES.get(w) or w for w in parts if w not in _SILENT)
    return tuple(meant)


def _unglued(word: str) -> Words:
    if word in _KNOWN or len(word) > 30:
        return (word,)
    cuts = [(word[:at], word[at:]) for at in range(len(word) - 1, 0, -1)]
    for left, right in cuts:
        if left in _GLUED_STATISTICS and (rest := _as_glued(right)):
            return (left, *rest)
        if right in _GLUED_STATISTICS and (rest := _as_glued(left)):
            return (*rest, right)
    for left, right in cuts:
        if {left, right} & {"mean", "sd"}:
            return left, right
    return (word,)


def _as_glued(text: str) -> Words:
    if text in _GLUED:
        return (text,)
    cuts = ((text[:at], text[at:]) for at in range(2, len(text) - 1))
    return next((cut for cut in cuts if set(cut) <= _GLUED), ())


def beside(words: Words, statistic: str) -> list[Words]:
    """Return the other words, for each way in which a header names this statistic."""
    names = STATISTICS[statistic]
    return [words[:at] + words[at + 1 :] for at, word in enumerate(words) if word in names]


def statistics_in(words: Words) -> set[str]:
    """Return the statistics that a header names in full, and not by a letter."""
    full = {word for word in words if len(word) > 1}
    return {statistic for statistic, names in STATISTICS.items() if full & names}


def names_a_ratio(header: str) -> bool:
    """Whether a column is named like `HR` or `Adjusted odds ratio`, and not like `log HR`."""
    words = words_of(header)
    # Inside a phrase, "or" is the English word.
    ratio = set(words) & (RATIOS - {"pr"} if len(words) > 1 else RATIOS)
    english = ratio == {"or"} and " or " in header
    return bool(ratio) and not english and not set(words) & LOGS


def names_person_time(header: str) -> bool:
    """Whether a column is named like `PY_FU` or `patient years`, and not like a rate in those."""
    words = set(split(header))
    is_spelt_out = words & {"person", "patient"} and words & {"years", "months", "days", "time"}
    return bool(words & _PERSON_TIME or is_spelt_out) and not words & {"per", "rate", "age"}
