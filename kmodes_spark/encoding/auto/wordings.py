"""The wordings of common answer scales. Each function places bare words on a line, or gives None."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache

# From low to high. Words that mean nearly the same are neighbours.
_LADDERS = (
    "never, none of the time, almost never, hardly ever, very rarely, very seldom, rarely, seldom, "
    "infrequently, not very often, not often, a little of the time, once in a while, only now and then, "
    "now and then, from time to time, occasionally, some days, sometimes, some of the time, "
    "about half the time, about half of the time, half the time, fairly often, quite often, regularly, "
    "often, frequently, very often, very frequently, usually, most days, most of the time, nearly always, "
    "almost always, always, all the time, all of the time, every time, every day, constantly",
    "not at all, several days, more than half the days, nearly every day",
    "terrible, awful, unacceptable, extremely poor, extremely bad, very poor, very bad, poor, bad, "
    "fairly poor, fairly bad, unsatisfactory, needs improvement, below average, mediocre, fair, neither, "
    "neither good nor poor, neither good nor bad, neither poor nor good, neutral, average, ok, okay, "
    "acceptable, adequate, satisfactory, above average, fairly good, good, very good, great, "
    "extremely good, excellent, outstanding, exceptional",
    "no at all, none, not at all, no, not, very small, very little, small, little, limited, minor, slight, "
    "some, somewhat, moderate, medium, moderately big, fairly big, considerable, significant, big, large, "
    "great, strong, major, serious, very strong, very big, very large, very great, very serious, huge",
    "none, none at all, no at all, no, nothing, not at all, hardly any, hardly, very little, not much, "
    "not too much, not very much, not very, only a little, just a little, a little, a little bit, little, "
    "slightly, a few, few, some, somewhat, a moderate amount, moderate, moderately, neutral, a fair amount, "
    "fairly, quite, quite a bit, quite a lot, much, many, a lot, very much, a great deal, most, extremely, "
    "complete, all, cannot do at all",
    "none, no, not at all, absent, minimal, very mild, slight, mild, minor, moderate, moderately severe, "
    "major, serious, severe, very severe, profound, extreme, critical",
    "none, no, lowest, very low, low, medium low, lower middle, below average, medium, middle, moderate, "
    "normal, average, above average, upper middle, medium high, high, very high, highest, urgent, critical",
    "far below, well below, far short, does not meet, did not meet, below, short, partially meets, "
    "partially met, meets, met, equals, above, exceeds, exceeded, well above, far above, far exceeds, "
    "far exceeded, greatly exceeds, greatly exceeded",
    "hate, dislike, neutral, ok, okay, like, love",
    "never heard, heard, know a little, know some, know a fair amount, know a lot, know very well",
    "today, yesterday, this week, last week, this month, last month, this year, last year, longer ago, never",
    "detractor, passive, promoter",
    "underweight, normal, normal weight, healthy weight, overweight, obese",
    "infant, child, teen, teenager, young, young adult, adult, middle aged, senior, old, elderly",
    "not a priority, low priority, somewhat priority, neutral, medium priority, moderate priority, "
    "high priority, top priority, essential",
    "xxs, xs, extra small, s, small, m, medium, l, large, xl, extra large, xxl, xxxl",
    "very small, tiny, small, medium, average, large, big, very large, very big, huge",
    "lower class, working class, lower middle class, middle class, upper middle class, upper class",
    "intern, entry level, junior, mid, mid level, senior, lead, principal, director, executive",
    "freshman, sophomore, junior, senior, graduate",
    "standard, bronze, silver, gold, platinum, diamond",
    "novice, beginner, basic, elementary, intermediate, advanced, proficient, fluent, expert, native",
)
_FILLERS = {"a", "an", "of", "it", "i"}

_BY_STRENGTH = (
    "hardly, barely",
    "slightly, a little, a little bit, a bit, mildly, possibly",
    "somewhat, tend to, lean, leaning, rather, partly, partially, more or less",
    "moderately, fairly, reasonably, probably",
    "mostly, mainly, generally, largely",
    "",
    "quite, pretty",
    "very, highly, much, really, far, a lot, a great deal, very much, significantly, considerably, greatly",
    "strongly",
    "extremely, very strongly",
    "completely, totally, absolutely, entirely, fully, definitely, certainly, exactly",
)
_STRENGTHS = {word: rank for rank, words in enumerate(_BY_STRENGTH, 1) for word in words.split(", ")}
_MODIFIER = re.compile(rf"\b({'|'.join(sorted(filter(None, _STRENGTHS), key=len, reverse=True))})\b")
_MIDDLE = re.compile(
    r"neither\b.*|neutral\b.*|undecided|uncertain|indifferent|mixed|maybe|might or might not|"
    r"may or may not|((stayed|remained) )?(about )?(the )?same|not sure either way|"
    r"no change|no difference|unchanged|(just|about) right|average|"
    r"medium|moderate|ok(ay)?"
)
_OPPOSITES = {
    "disagree": "agree", "dissatisfied": "satisfied", "unsatisfied": "satisfied", "unlikely": "likely",
    "unimportant": "important", "difficult": "easy", "hard": "easy", "oppose": "support",
    "bad": "good", "poor": "good", "worse": "better", "negative": "positive", "false": "true", "low": "high",
    "lower": "higher", "less": "more", "weak": "strong", "slow": "fast", "small": "large", "sad": "happy",
    "below average": "above average", "poorly": "well", "badly": "well", "decreased": "increased",
    "liberal": "conservative", "left": "right", "cold": "warm", "dislike": "like", "useless": "useful",
    "harmful": "beneficial", "cheap": "expensive", "pessimistic": "optimistic", "decrease": "increase",
    "harder": "easier", "fewer": "more", "against": "support", "unlike me": "like me",
    "too little": "too much", "opposed": "support", "too short": "too long", "too low": "too high",
    "too small": "too large", "too slow": "too fast", "less likely": "more likely",
}  # fmt: skip
_REWORDED = {
    r"^(of )?(little|low) importance$": "not very important",
    r"^(of )?no importance$": "not at all important",
    r"^(of )?(average|moderate|medium) importance$": "moderately important",
    r"^(absolutely )?(essential|critical|crucial)$": "absolutely important",
    r"\bnot (so|too|that|really|particularly)\b": "not very",
    r"\b(in )?favou?r$": "support",
    r"\bdon't\b|\bwon't\b|\bwouldn't\b|\bno$": "not",
    r"\b(i|am|do|will|would|yes|it|is|has|got|gotten|become)\b": "",
}


def on_a_ladder(answers: Sequence[str]) -> list[float] | None:
    """Frequency, quality, amount, severity, priority, size and skill."""
    ladder = next((rungs for rungs in _rungs() if all(answer in rungs for answer in answers)), None)
    return [ladder[answer] for answer in answers] if ladder else None


def is_a_rung(answer: str) -> bool:
    return on_a_ladder([answer]) is not None


@cache
def _rungs() -> list[dict[str, float]]:
    """Number the steps of each ladder, which are also known without their articles."""
    ladders = []
    for ladder in _LADDERS:
        rungs: dict[str, float] = {words: rung for rung, words in enumerate(ladder.split(", "))}
        ladders.append({_without(_FILLERS, words): rung for words, rung in rungs.items()} | rungs)
    return ladders


def _without(dropped: Collection[str], answer: str) -> str:
    return " ".join(word for word in answer.split() if word not in dropped)


_SCHOOLING = (
    r"no (formal )?(education|schooling|qualifications?)|^none$|preschool",
    r"primary|elementary|grade school",
    r"(less than|below|no|did not \w+) (a )?(high school|hs)|lower secondary|middle school|junior high",
    r"some high school",
    r"high school|\bhs\b|\bged\b|secondary|a levels?",
    r"vocational|trade|technical|apprentice",
    r"some (college|university)",
    r"associate|(two|2) year",
    r"bachelor|undergraduate|(college|university)( graduate| degree|$)|(four|4) year|tertiary",
    r"^graduate$",
    r"master|post ?grad|graduate (degree|school)|graduate or professional",
    r"professional",
    r"doctor|ph ?d",
)


def by_schooling(answers: Sequence[str]) -> list[float] | None:
    """Rank levels of education, each by the first pattern that it holds."""
    if any(re.search(r"\b(care|sector|services?|contact|market)\b", answer) for answer in answers):
        return None  # primary, secondary and tertiary are not only said of schools
    ranks = [
        next((rank for rank, words in enumerate(_SCHOOLING) if re.search(words, answer)), None)
        for answer in answers
    ]
    return None if None in ranks or len(set(ranks)) < len(ranks) else list(map(float, ranks))  # type: ignore[arg-type]


def without_common_words(answers: Sequence[str]) -> list[str]:
    """Drop articles, and the subject of the answers: "a small problem" is then "small".

    One end may lack the subject, as "not at all" does.
    """
    uses = Counter(word for answer in answers for word in set(answer.split()))
    in_all = {word for word, count in uses.items() if count == len(answers)}
    in_most = {word for word, count in uses.items() if 1 < count == len(answers) - 1 and not is_a_rung(word)}
    dropped = _FILLERS | in_all | (in_most - _STRENGTHS.keys())
    return [_without(dropped, answer) for answer in answers]


def by_degree(answers: Sequence[str]) -> list[float] | None:
    """Rank degrees of one word and its opposite: "strongly disagree", "not very likely", "fairly safe"."""
    if "definitely" in answers:  # some languages have one word for likely and probably
        answers = [answer.replace("likely", "probably") for answer in answers]
    parsed = {answer: _degree(answer) for answer in answers if not _MIDDLE.fullmatch(answer)}
    stems = {stem for stem, _ in parsed.values()}
    opposites = {
        f"{prefix}{stem}": stem
        for stem in stems
        if stem
        for prefix in ("un", "dis", "in", "im", "ir", "des", "on")
    }
    opposites |= _OPPOSITES
    subjects = Counter(opposites.get(stem, stem) for stem, _ in parsed.values() if stem)
    if len(subjects) > 1 or set(subjects.values()) == {1}:
        return None
    places = {answer: -degree if stem in opposites else degree for answer, (stem, degree) in parsed.items()}
    # With no opposite, "slightly important" comes before "neutral".
    middle = 0.0 if stems & opposites.keys() else 2.5 * any(degree < -9 for degree in places.values())
    ranks = [places.get(answer, middle) for answer in answers]
    return ranks if len(set(ranks)) == len(ranks) else None


def _degree(answer: str) -> tuple[str, float]:
    """Find the word that an answer grades, and how much of it there is; below zero if it is denied."""
    for pattern, plainer in _REWORDED.items():
        answer = re.sub(pattern, plainer, answer)
    modifier = _MODIFIER.search(answer) if answer != "too much" else None
    degree: float = _STRENGTHS[modifier[0] if modifier else ""]
    is_denied = re.search(r"\bnot\b", answer)
    if is_denied and "at all" in answer:
        degree = -20
    elif is_denied:
        degree = -3 if "not very" in answer else -degree
    stem = answer.replace(modifier[0], "", 1) if modifier else answer
    return " ".join(re.sub(r"\b(not|at all)\b", "", stem).split()), degree


_PER_YEAR = {"hour": 8760, "day": 365, "week": 52, "fortnight": 26, "month": 12, "quarter": 4, "year": 1}
_COUNTS = {
    "once": 1, "one": 1, "twice": 2, "two": 2, "other": 2, "couple": 2, "three": 3, "few": 3, "several": 3.5,
    "multiple": 3.5, "four": 4, "five": 5, "six": 6, "many": 6,
}  # fmt: skip
_AS_RATE = {
    r"^(daily|weekly|monthly|yearly) (.*(?:times|once))": r"\2 \1",  # as Chinese and Japanese put it
    r"(times|once) daily": r"\1 a day",
    r"(times|once) (week|month|year)ly": r"\1 a \2",
    r"\b(daily|every ?day)( or almost daily)?": "once a day",
    r"\b(hour|week|fortnight|month|quarter|year)ly\b": r"once a \1",
    r"\bannually\b": "once a year",
    r"^most days$": "5 days a week",
    r"^(rarely|seldom|less (often|frequently))$": "once every 9 years",
    r"^never$": "0 times a year",
    r"^(almost )?constantly$": "once an hour",
}
_COUNT = rf"\d+|{'|'.join(_COUNTS)}"
_RATE = re.compile(
    r"(?P<bound>less(?: often)? than|more than|at least|about|almost|nearly)? ?(?:a )?"
    rf"(?:(?P<low>{_COUNT})(?: (?:to |or )?(?P<high>{_COUNT}|more))? (?:of )?(?:times? |days? )?)?"
    rf"(?:an?|per|each|every|in) (?:(?:{_COUNT}) (?:to |or )?)??(?:(?P<every>{_COUNT}) (?:of )?)?"
    rf"(?P<period>{'|'.join(_PER_YEAR)})s?(?: or (?P<tail>more|less)(?: often)?)?"
)


def by_rate(answers: Sequence[str]) -> list[float] | None:
    """Count times a year, from "daily", "2-3 times a month" or "less than once a week"."""
    rates = []
    for answer in answers:
        for pattern, plainer in _AS_RATE.items():
            answer = re.sub(pattern, plainer, answer)
        if not (match := _RATE.fullmatch(answer)):
            return None
        low = _count(match["low"], 1)
        every = _count(match["every"], 1)
        rate = (low + _count(match["high"], low)) / 2 * _PER_YEAR[match["period"]] / (every or 1)
        bound = match["bound"] or match["tail"] or ""
        if re.match("less|almost|nearly", bound):
            rate *= 0.9
        elif "more" in bound:
            rate *= 1.1
        rates.append(rate)
    return rates


def _count(word: str | None, default: float) -> float:
    return int(word) if word and word.isdecimal() else _COUNTS.get(word or "", default)
