"""The words of answer scales and of brackets in other languages, each with its English.

An answer is put into English word by word, and then judged as an English one. So these need not be whole
wordings, and a word that is graded needs no entry if a prefix makes its opposite. Letters have no accents.
"""

# Each line is "words, other words = English".
SCALES = {
    "German": """
        uberhaupt nicht, gar nicht, ganz und gar nicht, uberhaupt keine, gar keine = not at all
        weniger, wenig, nicht sehr, nicht so, kaum = not very | nicht = not
        voll und ganz, vollkommen, vollig, voll, ganz, absolut, vollstandig = completely
        ausserst, extrem = extremely | sehr, stark = very | viel, deutlich = much | ziemlich = quite
        uberwiegend, weitgehend = mostly | eher = somewhat | etwas, ein wenig, ein bisschen = slightly
        teils teils, teilweise, weder noch, unentschieden, mittel, mittelmassig, gleich = neutral
        weder = neither
        stimme, trifft, zustimmung = agree | lehne, ablehnung = disagree | ich, zu, ab =
        nie, niemals = never | fast nie = almost never | selten = rarely | gelegentlich = occasionally
        manchmal, ab und zu = sometimes | regelmassig = regularly | oft = often | haufig = frequently
        meistens = usually | fast immer = almost always | immer = always
        taglich = daily | wochentlich = weekly | monatlich = monthly | jahrlich = yearly
        einmal = once | mehrmals = several times | mal = times | pro, im, in der, am, die = a
        tag = day | woche = week | monat = month | jahr = year | seltener = less often
        seltener als = less than
        ausgezeichnet, hervorragend = excellent | gut = good | befriedigend = satisfactory
        ausreichend = fair
        schlecht = bad | mangelhaft = poor | ungenugend = terrible | besser = better | schlechter = worse
        niedrig, gering = low | hoch = high | leicht, einfach = easy | schwer, schwierig = difficult
        klein = small | gross = large
        ja = yes | nein = no | vielleicht = maybe | wahrscheinlich = likely
        unwahrscheinlich = unlikely | kein, keine = no | gar kein = no at all
        auf jeden fall, bestimmt, sicher ja = definitely | auf keinen fall, bestimmt nicht = definitely not
    """,
    "French": """
        pas du tout = not at all | peu, pas tres, pas vraiment, pas tellement = not very | pas = not
        tout a fait, totalement, entierement, completement, absolument = completely
        extremement = extremely | fortement = strongly | tres = very | beaucoup = a lot | assez = fairly
        plutot = somewhat | un peu, legerement = slightly | moyennement, neutre, indifferent = neutral
        ni = neither | d'accord, en accord = agree | en desaccord, desaccord = disagree
        satisfaite, satisfait e = satisfait | insatisfaite, insatisfait e = insatisfait
        content = happy | mecontent = sad
        jamais = never | presque jamais = almost never | rarement = rarely | occasionnellement = occasionally
        parfois, quelquefois, de temps en temps = sometimes | regulierement = regularly | souvent = often
        presque toujours = almost always | toujours, tout le temps = always
        tous les jours ou presque = almost daily | a = to
        tous les jours, chaque jour = daily | une fois = once | plusieurs fois = several times | fois = times
        par = a | jour = day | semaine = week | mois = month | an = year | moins souvent = less often
        moins d'une fois = less than once
        excellente = excellent | bon, bonne, bien = good | moyen, moyenne = average | passable = fair
        mauvais, mauvaise, mal = bad | faible, bas = low | eleve, elevee = high
        facile = easy | difficile = difficult | enormement = extremely
        oui = yes | non = no | peut etre = maybe | probablement = probably | certainement = definitely
        meilleur, meilleure, mieux = better | pire, moins bon, moins bonne = worse | identique, pareil = same
    """,
    "Spanish": """
        nada, para nada, en absoluto = not at all | poco, no muy = not very | no = not
        totalmente, completamente = completely | extremadamente = extremely | muy = very | mucho = a lot
        bastante = quite | algo, mas bien, parcialmente = somewhat | un poco, ligeramente = slightly
        moderadamente = moderately | ni = neither | neutro, indiferente = neutral | estoy =
        de acuerdo = agree | en desacuerdo = disagree
        satisfecha, satisfecho a = satisfecho | insatisfecha, insatisfecho a = insatisfecho
        nunca = never | casi nunca = almost never | raramente, rara vez, pocas veces = rarely
        ocasionalmente, de vez en cuando = occasionally | a veces, algunas veces = sometimes
        a menudo, muchas veces = often | frecuentemente, con frecuencia = frequently
        casi siempre = almost always | siempre = always
        a diario, diariamente, todos los dias = daily | semanalmente = weekly | mensualmente = monthly
        una vez = once | varias veces = several times | veces = times | a la, al, por = a
        dia = day | semana = week | mes = month | ano = year | menos de = less than
        excelente = excellent | bueno, buena, bien = good | regular = average | malo, mala, mal = bad
        pesimo, pesima = terrible | bajo, baja = low | medio, media = medium | alto, alta = high
        facil = easy | dificil = difficult | deficiente = poor | aceptable = acceptable
        ninguna, ningun = no | poca = not very | mucha = a lot
        si = yes | tal vez, quizas = maybe | probablemente = probably
        definitivamente, seguro que = definitely | mejor = better | peor = worse | igual = same
    """,
    "Portuguese": """
        nada = not at all | pouco = not very | nao = not
        totalmente, completamente, plenamente = completely | extremamente = extremely
        fortemente = strongly | muito = very | bastante = quite | parcialmente, em parte = somewhat
        um pouco = slightly | moderadamente, razoavelmente = moderately
        nem, nao concordo nem = neither | neutro, indiferente = neutral
        concordo = agree | discordo = disagree
        satisfeita, satisfeito a = satisfeito | insatisfeita, insatisfeito a = insatisfeito
        nunca = never | quase nunca = almost never | raramente, poucas vezes = rarely
        ocasionalmente, de vez em quando = occasionally | as vezes, algumas vezes, por vezes = sometimes
        muitas vezes = often | frequentemente, com frequencia = frequently
        quase sempre = almost always | sempre = always
        diariamente, todos os dias = daily | semanalmente = weekly | mensalmente = monthly
        uma vez = once | varias vezes = several times | vezes = times | por, ao = a
        dia = day | semana = week | mes = month | ano = year | menos de = less than
        excelente = excellent | otimo, otima = great | bom, boa = good | regular, razoavel = average
        ruim, mau, ma = bad | pessimo, pessima = terrible | baixo, baixa = low | medio, media = medium
        alto, alta = high | facil = easy | dificil = difficult | sem importancia = not at all importante
        sim = yes | talvez = maybe | provavelmente = probably | certamente, com certeza = definitely
        melhor = better | pior = worse | igual = same
    """,
    "Italian": """
        per niente, per nulla, niente affatto = not at all | poco = not very | non = not
        del tutto, completamente, totalmente, pienamente, assolutamente = completely
        estremamente, moltissimo = extremely | fortemente = strongly | molto = very | abbastanza = fairly
        piuttosto, parzialmente, in parte = somewhat | un po' = slightly
        ne = neither | neutro, neutrale, indifferente = neutral | sono =
        d'accordo = agree | in disaccordo, disaccordo, contrario = disagree
        soddisfatta, soddisfatto a = soddisfatto | insoddisfatta, insoddisfatto a = insoddisfatto
        mai = never | quasi mai = almost never | raramente, di rado = rarely | occasionalmente = occasionally
        a volte, qualche volta, talvolta, ogni tanto = sometimes | spesso = often
        quasi sempre = almost always | sempre = always
        ogni giorno, tutti i giorni = daily | una volta = once | piu volte = several times | volte = times
        alla, al = a | giorno = day | settimana = week | mese = month | all'anno = a year
        meno di = less than
        eccellente = excellent | ottimo, ottima = great | buono, buona = good
        discreto, discreta = satisfactory
        sufficiente = fair | scarso, scarsa = poor | insufficiente = unsatisfactory
        pessimo, pessima = terrible
        basso, bassa = low | medio, media = medium | alto, alta = high | facile = easy | difficile = difficult
        si = yes | forse = maybe | probabilmente, piu si che no = probably | piu no che si = probably not
        decisamente, sicuramente, certamente = definitely
        migliore, meglio = better | peggiore, peggio = worse | uguale = same
    """,
    "Dutch": """
        helemaal niet, totaal niet = not at all | niet zo, niet erg, weinig, nauwelijks = not very
        niet = not
        helemaal, volledig, geheel, volkomen = completely | uiterst = extremely | sterk = strongly
        zeer, erg, heel, heel erg = very | veel = a lot | redelijk, tamelijk, vrij, nogal = fairly
        enigszins, eerder, gedeeltelijk = somewhat | een beetje, beetje = slightly
        noch, niet eens niet, niet mee eens niet = neither | neutraal = neutral
        eens, akkoord = agree | oneens = disagree | mee, er =
        nooit = never | bijna nooit = almost never | zelden = rarely | af en toe = occasionally
        soms = sometimes | regelmatig = regularly | vaak = often | meestal = usually
        bijna altijd = almost always | altijd = always
        dagelijks = daily | wekelijks = weekly | maandelijks = monthly | jaarlijks = yearly
        een keer, eenmaal = once | meerdere keren = several times | keer = times
        dag = day | maand = month | jaar = year | minder vaak = less often | minder dan = less than
        uitstekend = excellent | goed = good | voldoende = satisfactory | matig = mediocre
        onvoldoende = unsatisfactory | slecht = bad | laag = low | gemiddeld = average | hoog = high
        makkelijk, gemakkelijk = easy | moeilijk = difficult
        ja, wel = yes | nee = no | misschien = maybe | waarschijnlijk = likely | zeker = definitely
        onwaarschijnlijk = unlikely
        beter = better | slechter = worse | hetzelfde, gelijk = same
    """,
    "Chinese": """
        一点也不, 一点都不, 一點也不, 根本不 = not at all | 不太, 不大, 不怎么 = not very | 不 = not
        完全 = completely | 极其, 極其, 极, 非常 = extremely | 很, 十分 = very | 基本 = mostly
        比较, 比較, 较, 較 = somewhat | 有点, 有點, 有些, 稍微 = slightly
        一般, 普通, 中立, 中等, 适中, 不确定, 不確定, 不一定, 无所谓, 说不清, 既不同意也不反对 = neutral
        同意, 赞同, 贊同, 赞成, 符合 = agree | 反对, 反對 = disagree | 满意, 滿意 = satisfied
        从不, 從不, 从来不, 从未, 從未, 从来没有 = never | 几乎不, 几乎从不 = almost never | 很少 = rarely
        偶尔, 偶爾 = occasionally | 有时, 有時, 有时候 = sometimes | 经常, 經常, 常常 = often
        几乎总是 = almost always | 总是, 總是, 一直 = always
        每天 = daily | 几乎每天 = almost daily | 每周, 每週 = weekly | 每月 = monthly | 每年 = yearly
        次 = times | 一次 = once | 几次, 数次 = several times | 以上 = or more | 及以上, 及以下 =
        小学 = primary | 初中 = middle school | 高中, 中专 = high school | 大专, 专科 = associate
        本科, 大学 = bachelor | 硕士, 研究生 = master | 博士 = doctor
        好 = good | 差 = bad | 低 = low | 中 = medium | 高 = high | 容易 = easy | 困难, 困難, 难 = difficult
    """,
    "Japanese": """
        全く, まったく, 全然, ぜんぜん = completely | あまり, それほど = not very
        非常に, 大変, たいへん, 強く = extremely | とても, よく, かなり = very | おおむね, だいたい = mostly
        やや, どちらかといえば, どちらかと言えば, どちらかというと, まあ, まあまあ = somewhat
        少し, すこし = slightly
        どちらともいえない, どちらとも言えない, どちらでもない, 普通, ふつう = neutral
        そう思う, あてはまる, 当てはまる, 同意する, 賛成 = agree
        そう思わない, そうは思わない, あてはまらない, 当てはまらない, 同意しない = not agree | 反対 = disagree
        満足, 満足している = satisfied | 不満, 不満足, 不満である = dissatisfied
        満足していない = not satisfied
        重要, 重要である = important | 重要でない, 重要ではない = not important | 好き = happy | 嫌い = sad
        全くない, まったくない, 全くしない, 一度もない = never | ほとんどない, ほとんどしない = almost never
        めったにない, あまりない, あまりしない = rarely | たまに, たまにある, たまにする = occasionally
        時々, ときどき, 時々ある, ときどきある, 時々する = sometimes | よくある, よくする, しばしば = often
        いつも, 常に, いつもある, いつもする = always
        毎日, 日に = daily | ほぼ毎日 = almost daily | 毎週, 週に, 週 = weekly | 毎月, 月に, 月 = monthly
        毎年, 年に = yearly | 回 = times | 数回 = several times | 以上 = or more | 未満 = or less | 程度 =
        がある, はある, したい, している, できる, 感じる = | がない, はない, したくない, していない, できない,
        感じない = not
        良い, よい = good | 悪い = bad | 低い = low | 高い = high
    """,
}

# For brackets of a quantity, in all those languages at once.
BRACKETS = """
    unter, weniger als, junger als, moins de, menos de, menor de, menor que, meno di, sotto i, sotto,
        jonger dan, minder dan, onder de, onder, abaixo de, inferieur a, 小于, 少于, 低于, 不到, 不足 = under
    bis zu, bis unter, jusqu'a, hasta, ate, fino a, tot en met, t/m = to
    uber, mehr als, alter als, plus de, mas de, mayor de, mais de, acima de, piu di, oltre i, oltre,
        ouder dan, meer dan, boven de, boven, superieur a, 大于, 超过, 高于 = over
    ab, vanaf, a partir de, mindestens = at least
    und alter, oder alter, und mehr, oder mehr, et plus, ou plus, o mas, y mas, ou mais, e mais, e oltre,
        o piu, e piu, of ouder, en ouder, of meer, en meer, plus, 以上, 及以上, 或以上 = or more
    und junger, oder junger, oder weniger, ou moins, et moins, o menos, ou menos, o meno, of jonger,
        of minder, 以下, 及以下, 或以下, 未満, 未满, 以内 = or less
    bis, a, tot, et, y, e, und, 至, 到, から = to
    vor, avant, antes de, prima del, voor = before | nach, apres, despues de, depois de, dopo il = after
    von, de, da, van, dai, entre, tra, zwischen, tussen = from
    jahre, jahren, jahr, ans, an, anos, ano, anni, anno, jaar, 岁, 歳, 歲, 才, 年 = years
    monate, monat, mois, meses, mes, mesi, mese, maanden, maand, 个月, ヶ月, か月 = months
    stunden, stunde, heures, heure, horas, hora, ore, uur, 小时, 時間 = hours
    eur, euro, euros, usd, gbp, chf, r$, 元, 円, 人, 次, 回, alt, oud =
    万 = myriad | 千, mil = thousand | 代 = s
"""

# What an answer beside a scale denies: "nutze ich nicht". Letters have no accents.
NEGATIONS = (
    r"\b(nicht|noch nie|n'\w+ (pas|jamais)|ne \w+ (pas|jamais)|nao \w+|non \w+|niet|nog nooit)\b|"
    r"^no (lo |la )?(uso|utilizo|tengo|conozco|he)\b|"
    r"没.*过|未使用|没有使用|ことがない|利用していない|知らない"
)

NO_ANSWER = (
    r"keine angaben?|weiss (ich )?nicht|nicht zutreffend|verweigert|unbekannt|kann ich nicht beurteilen|"
    r"(je )?ne sais pas|ne sait pas|nsp|sans (opinion|avis|objet|r[ée]ponse)|"
    r"ne se prononce pas|non concern[ée]|"
    r"no (lo )?s[ée]|no sabe|no contesta|no responde|no aplica|"
    r"ns|nc|prefiero no (decirlo|responder|contestar)|"
    r"n[ãa]o (sei|sabe|respondeu|se aplica|informado)|prefiro n[ãa]o (dizer|responder)|"
    r"non (so|saprei|risponde|applicabile)|preferisco non rispondere|"
    r"weet (ik )?niet|geen (mening|antwoord)|niet van toepassing|n v t|nvt|zeg ik liever niet|"
    r"不知道|不清楚|不适用|不適用|拒绝回答|跳过|空|わからない|分からない|無回答|該当なし|答えたくない|不明"
)
