-- Wilcoxon's signed-rank test on data(x, y), dropping zeros. Up to 200 nonzero differences, or
-- 1,000 if ties are heavy.
-- Needs SQLite 3.38.0.
WITH RECURSIVE
-- include pairs
-- A difference keeps 15 digits of the larger value, so that 1.1 - 1.0 and 2.4 - 2.3 tie as typed.
differences AS MATERIALIZED (
  SELECT CASE WHEN typeof(x - y) = 'integer' OR abs(x - y) NOT BETWEEN 1e-290 AND 1e308 THEN x - y
         ELSE CAST(printf('%.14e', round((x - y) / unit) * unit) AS REAL) END AS difference
  FROM (
    SELECT x, y,
           CAST('1e' || (substr(printf('%.14e', max(abs(x), abs(y))), 18) - 14) AS REAL) AS unit
    FROM pairs WHERE x <> y
  )
),
ties AS MATERIALIZED (
  SELECT value, count(*) AS size, sum(positive) AS chosen,
         row_number() OVER rising AS place, lag(value) OVER rising AS previous,
         2 * sum(count(*)) OVER rising - count(*) + 1 AS score
  FROM (SELECT abs(difference) AS value, difference > 0 AS positive FROM differences)
  WHERE value > 0 GROUP BY value WINDOW rising AS (ORDER BY value ROWS UNBOUNDED PRECEDING)
),
summary AS MATERIALIZED (
  SELECT coalesce(sum(size), 0) AS pooled, NULL AS m, NULL AS n, count(*) AS group_count,
         coalesce(sum(chosen * score), 0) AS observed, total(chosen * score) / 2 AS statistic,
         (SELECT fault FROM checked) AS fault
  FROM ties
),
stored AS MATERIALIZED (
  SELECT p_lower, p_upper FROM summary s CROSS JOIN p_values p
  WHERE s.group_count = s.pooled
    AND p.test = 'signed_rank' AND p.n = s.pooled AND p.value = s.statistic
),
-- include split_up
