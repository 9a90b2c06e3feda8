pairs AS MATERIALIZED (
  SELECT CAST(x AS NUMERIC) AS x, CAST(y AS NUMERIC) AS y,
         CASE WHEN CAST(x AS NUMERIC) <> x THEN x WHEN CAST(y AS NUMERIC) <> y THEN y END AS text
  FROM data WHERE trim(x) <> '' AND trim(y) <> ''
),
checked AS (
  SELECT CASE WHEN count(*) = 0 THEN 'There are no complete rows.'
              WHEN count(text) THEN 'Not a number: ' || quote(min(text)) || '.' END AS fault
  FROM pairs
),
