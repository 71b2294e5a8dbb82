{# The figures that follow from the columns tp, fp, fn and tn. One that is undefined is null. #}
{% macro confusion_metrics() -%}
    tp + fp + fn + tn AS n,
    tp,
    fp,
    fn,
    tn,
    (tp / nullif(tp + fn, 0) + tn / nullif(tn + fp, 0)) / 2 AS balanced_accuracy,
    tp / nullif(tp + fp + fn, 0) AS iou,
    (tp + tn) / nullif(tp + fp + fn + tn, 0) AS overall_accuracy,
    tp / nullif(tp + fn, 0) AS producers_accuracy,
    tp / nullif(tp + fp, 0) AS users_accuracy,
    tn / nullif(tn + fp, 0) AS specificity,
    tn / nullif(tn + fn, 0) AS negative_predictive_value,
    2 * tp / nullif(2 * tp + fp + fn, 0) AS f1,
    2 * (tp::DOUBLE * tn - fp::DOUBLE * fn)
        / nullif((tp + fp)::DOUBLE * (fp + tn) + (tp + fn)::DOUBLE * (fn + tn), 0) AS kappa,
    fn / nullif(tp + fn, 0) AS under_estimation,
    fp / nullif(fp + tn, 0) AS over_estimation
{%- endmacro %}
