-- The sign test on data(x, y), dropping zeros. Any size.
-- Needs SQLite 3.35.0.
WITH RECURSIVE
-- include pairs
summary AS MATERIALIZED (
  SELECT sum(x <> y) AS n, sum(x > y) AS statistic, (SELECT fault FROM checked) AS fault FROM pairs
),
stored AS MATERIALIZED (
  SELECT p_lower, p_upper FROM summary s CROSS JOIN p_values p
  WHERE p.test = 'sign' AND p.n = s.n AND p.value = s.statistic
),
-- Binomial coefficients in proportion, from the middle down to where they no longer matter.
lower_half(n, k, weight) AS (
  SELECT n, n / 2, 1e30 FROM summary WHERE NOT EXISTS (SELECT 1 FROM stored)
  UNION ALL
  SELECT n, k - 1, weight * k / (n - k + 1) FROM lower_half WHERE k > 0 AND weight > 1e-300
),
counted AS (
  SELECT total(weight * (k <= statistic)) / total(weight) AS p_lower,
         total(weight * (k >= statistic)) / total(weight) AS p_upper
  FROM summary, (
    SELECT k, weight FROM lower_half UNION ALL SELECT n - k, weight FROM lower_half WHERE 2 * k < n
  )
)
SELECT statistic, p_lower, p_upper, min(1.0, 2 * p_lower, 2 * p_upper) AS p_two_sided,
       coalesce(fault, CASE WHEN min(p_lower, p_upper) < 1e-308
                       THEN 'A p-value below 1e-308 has lost digits.' END) AS note
FROM (SELECT fault, CASE WHEN fault ISNULL THEN statistic END AS statistic FROM summary)
LEFT JOIN (SELECT * FROM stored UNION ALL SELECT * FROM counted)
  ON fault ISNULL AND p_lower NOTNULL;
