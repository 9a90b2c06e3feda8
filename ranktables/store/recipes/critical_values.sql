-- Each tail's rejection region, given :test, :sizes and :alpha.
-- Needs SQLite 3.8.4.
SELECT tail, lower, upper, level FROM critical_values
WHERE test = :test AND sizes = :sizes AND alpha = :alpha ORDER BY tail;
