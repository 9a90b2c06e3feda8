-- The p-values of any :value, given :test and :sizes. NULL for a design not stored, or no number.
-- Needs SQLite 3.8.4.
SELECT p_lower, p_upper, min(1.0, 2 * p_lower, 2 * p_upper) AS p_two_sided FROM (
  SELECT max(CASE WHEN value - slack <= CAST(:value AS NUMERIC) THEN p_le ELSE 0.0 END)
           * (SELECT 1 FROM critical_values
              WHERE test = :test AND sizes = :sizes AND tail = 'lower') AS p_lower,
         max(CASE WHEN value + slack >= CAST(:value AS NUMERIC) THEN p_ge ELSE 0.0 END) AS p_upper
  -- A statistic that is no integer may miss the stored value by a rounding.
  FROM (SELECT *, (typeof(value) = 'real') * 1e-12 * max(abs(value), 1) AS slack
        FROM distributions WHERE test = :test AND sizes = :sizes)
  WHERE CAST(:value AS NUMERIC) = :value
);
