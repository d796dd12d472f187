"""The words that the rules know in the names of columns, as patterns. Values are the better evidence."""

ORDINALS = (
    "first|second|third|fourth|fifth|main|primary|secondary|tertiary|erste[rs]?|zweite[rs]?|dritte[rs]?|"
    "premier|deuxi[eè]me|troisi[eè]me|primer[oa]?|segund[oa]|tercer[oa]?"
)

# When a row was submitted or saved, as form tools and databases call it.
RECORD_EVENTS = (
    "submitted|submission|submit|created|creation|updated|modified|recorded|completion|response|entry"
)
RECORD_TIMES = "time ?stamp|zeitstempel|horodat(eur|age)|marca temporal|tijdstempel|carimbo de data hora"
# Any of these words makes a date one of loading. So does one of the whole names.
LOAD_WORDS = (
    r"load(ed)?|ingest(ed|ion)?|etl|elt|dwh?|snapshot|snap|extract(ed|ion)?|"
    r"as ?of|batch|synced|sync|inserted|"
    r"emitted|scraped|crawled|exported|imported|refreshed|partition|stichtag|ladedatum"
)
LOAD_NAMES = (
    r"dt|ds|sys (ts|time|date)|valid (from|to)|"
    r"(run|process(ed|ing)|report(ing)?|business|file|insert|export|import) (at|on|date|dt|time|ts)"
)
# A column under one of these names may number the loads. It may also be a batch of goods.
LOAD_NUMBERS = (
    r"batch|run|snapshot|(batch|run|snapshot|job|load) (no|nr|num|number|seq)|"
    r"(etl|dag|pipeline|import|export) (batch|run|job)( \w+)?|(schema|etl|pipeline) version"
)

SURVEY_WEIGHTS = (
    r"(((sampl(e|ing)|survey|final|design|base|rak(e|ed|ing)|post ?strat\w*|calibrat\w+|respondent|household|"
    r"hh|population|pop|replicate|rep|expansion|panel) ?){1,3}|p|d|an|psp|f)"
    r"(weight|wei?ght|wgt|wt)s?( ?\w{1,4})?|"
    r"fnlwgt|wtss(all|nr|ps)?|wt(int|mec)\w*|(per|hh|asec)wt|pwgtp\d*|wgtp\d*|llcpwt|"
    r"gewichtung\w*|hochrechnungsfaktor|pond[ée]ra(tion|dor|ci[oó]n)|factor de expansi[oó]n|weegfactor"
)
MAY_BE_WEIGHTS = r"(weights?|wgt|wght|wt|w|gewicht|poids|peso|pond)( ?\w{1,5})?"
SAMPLE_DESIGN = (
    r"((var|variance|sampling|sample|design) ?|v|sdmv)?(strat(a|um)?|psu|stra)( ?(id|no|code))?|"
    r"sampling (unit|cluster|point)|fpc|estrato muestral"
)
KEY_ENDINGS = r"key|id|nr|no|num|ref|code|seq|serial|idx|pk"

# Each row is a tool: the names that few other tables have and how many of them a table needs, then its other
# columns. Names are in lower case, with only their letters and digits.
FURTHER_TOOLS = (
    (
        "KoboToolbox or ODK",
        r"uuid|submissiontime|submissiondate|validationstatus|submittedby|(meta)?instance(id|name)|formhubuuid|"
        r"(meta)?rootuuid|xformid\w*|formdefversion|formversion|submitter(id|name)|reviewstate|deviceid|"
        r"attachments(present|expected)|simserial|subscriberid",
        2,
        r"start(time)?|end(time)?|today|id|index|version|key|status|notes|tags|edits|username|duration",
    ),
    (
        "REDCap",
        r"recordid|redcap(eventname|repeatinstrument|repeatinstance|surveyidentifier|dataaccessgroup)",
        2,
        r"\w+(complete|timestamp)",
    ),
    (
        "Alchemer",
        r"timestarted|datesubmitted|legacycomments|sessionid|useragent|referer",
        4,
        r"responseid|status|contactid|comments|language|tags|ipaddress|longitude|latitude",
    ),
    (
        "SoSci Survey",
        r"questnnr|lastdata|lastpage|maxpage|missrel|degtime|timersi|timesum|qviewer",
        3,
        r"case|serial|ref|mode|started|finished|missing|mailsent|time\d{3}",
    ),
    (
        "Mechanical Turk",
        r"hitid|hittypeid|assignment(id|status|durationinseconds)|workerid|worktimeinseconds|\w+approvalrate",
        3,
        r"title|description|keywords|reward|(creation|accept|submit|autoapproval|approval|rejection)time|"
        r"maxassignments|requester\w+|expiration|autoapprovaldelayinseconds",
    ),
    (
        "Prolific",
        r"submissionid|completioncode|totalapprovals|timetaken|(reviewed|archived)at",
        3,
        r"participantid|status|(started|completed)at",
    ),
    (
        "a loading tool",
        r"fivetran\w+|airbyte\w+|sdc(batchedat|receivedat|extractedat|deletedat|sequence|tableversion)|"
        r"dlt(id|loadid)|hoodie\w+|dbt(scdid|updatedat|validfrom|validto)|commit(version|timestamp)|"
        r"rescueddata|(etl|load|ingest|ingestion)(batch|run|job)?id|(etl)?batchid|sourcefile(name)?|"
        r"inputfilename|(row|record)hash|hashdiff",
        1,
        r"(?!)",
    ),
)
