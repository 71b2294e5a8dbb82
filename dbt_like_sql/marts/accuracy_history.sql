SELECT
    site,
    source,
    method,
    truth,
    scored_at_utc,
    makes_maps,
    threshold,
    n,
    balanced_accuracy,
    balanced_accuracy_low,
    balanced_accuracy_high,
    in_sample_balanced_accuracy,
    iou
FROM (SELECT * EXCLUDE (tp, fp, fn, tn), {{ confusion_metrics() }} FROM {{ source('score_history') }})
ORDER BY site, source, truth, method, scored_at_utc
