-- The two-sided p-value, or NULL, of each integer statistic in data(test, sizes, value).
-- Needs SQLite 3.8.4.
SELECT d.*, (
  SELECT p_two_sided FROM p_values p
  WHERE p.test = d.test AND p.sizes = d.sizes AND p.value = d.value
) AS p_two_sided FROM data d;
