-- The Mann-Whitney U test on data(sample, value); x is the sample that sorts first. Up to 120
-- values, or 1,000 if ties are heavy or one sample is small.
-- Needs SQLite 3.38.0.
WITH RECURSIVE
cells AS (
  SELECT CAST(value AS NUMERIC) AS value, count(*) AS size,
         CASE WHEN CAST(value AS NUMERIC) <> value THEN value END AS text,
         dense_rank() OVER (
           ORDER BY iif(CAST(sample AS NUMERIC) = sample, CAST(sample AS NUMERIC), sample), sample
         ) AS sample_number
  FROM data WHERE trim(sample) <> '' AND trim(value) <> '' GROUP BY sample, data.value
),
ties AS MATERIALIZED (
  SELECT value, sum(size) AS size, sum(size * (sample_number = 1)) AS chosen,
         row_number() OVER rising AS place, lag(value) OVER rising AS previous,
         2 * sum(sum(size)) OVER rising - sum(size) + 1 AS score,
         min(text) AS text, max(sample_number) AS samples
  FROM cells GROUP BY value WINDOW rising AS (ORDER BY value ROWS UNBOUNDED PRECEDING)
),
summary AS MATERIALIZED (
  SELECT sum(size) AS pooled, sum(chosen) AS m, sum(size - chosen) AS n, count(*) AS group_count,
         sum(chosen * score) AS observed,
         (sum(chosen * score) - sum(chosen) * (sum(chosen) + 1)) / 2.0 AS statistic,
         CASE WHEN count(*) = 0 THEN 'There are no complete rows.'
              WHEN count(text) THEN 'Not a number: ' || quote(min(text)) || '.'
              WHEN max(samples) <> 2 THEN 'The test needs 2 samples; found ' || max(samples) || '.'
         END AS fault
  FROM ties
),
stored AS MATERIALIZED (
  SELECT p_lower, p_upper FROM summary s CROSS JOIN p_values p
  WHERE s.group_count = s.pooled
    AND p.test = 'mann_whitney' AND p.m = s.m AND p.n = s.n AND p.value = s.statistic
),
-- include split_up
