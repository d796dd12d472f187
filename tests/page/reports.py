"""Made-up reports of any shape."""

HOSTILE = '<script>document.title = "hacked"</script><img src="missing.png">'


def make_report(k=3, columns=5, **changes):
    """Cluster i has 100 (i + 1) rows. The centres differ in the last column only."""
    names = [f"question_{index}" for index in range(columns)] if isinstance(columns, int) else columns
    clusters = [_cluster(index, names) for index in range(k)]
    rows = sum(cluster["size"] for cluster in clusters)
    return {
        "format_version": 1,
        "algorithm": "local-search",
        "seed": 0,
        "k": k,
        "rows": rows,
        "total_weight": rows,
        "weight_column": None,
        "columns": names,
        "input": "survey.csv",
        "cost": 2 * rows,
        "medoid_cost": 2 * rows + 7,
        "guarantee": 10,
        "lower_bound": rows,
        "certified_ratio": 2.0,
        "optimal": False,
        "silhouette": 0.4321,
        "clusters": clusters,
        "label_column": None,
        "error": None,
        "confusion": None,
        "sweep": None,
        "changed_centers": None,
        "passes": 4,
        "iterations": 2,
        "seconds": {"search": 1.25},
        "warnings": [],
        "notices": [],
        **changes,
    }


def report_full_of(text, k=3):
    """Has every optional part, and `text` wherever a user's words can appear."""
    report = make_report(
        k,
        ["plain", text],
        input=text,
        weight_column=text,
        label_column=text,
        error=0.25,
        confusion=[{text: 3, "other": 1}] * k,
        sweep=[{"k": each, "cost": 900 // each, "lower_bound": 9.999, "silhouette": 0.3} for each in (2, k)],
        changed_centers=[{"id": 1, "changes": {text: {"from": text, "to": None}}}],
        seconds={text: 1.0},
        warnings=[text] * 7,
        notices=[text],
    )
    for cluster in report["clusters"]:
        cluster["center"][text] = cluster["distinctive"][0]["value"] = text
    return report


def _cluster(index, names):
    size = 100 * (index + 1)
    return {
        "id": index,
        "size": size,
        "weight": size,
        "cost": 2 * size,
        "center": {**dict.fromkeys(names, "yes"), names[-1]: f"answer {index}"},
        "agreement": dict.fromkeys(names, 0.75),
        "distinctive": [
            {"column": names[-1], "value": f"answer {index}", "share": 0.75, "overall_share": 0.2}
        ],
    }
