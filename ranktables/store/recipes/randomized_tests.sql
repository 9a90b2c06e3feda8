-- The one-sided tests of size exactly :alpha, given :test and :sizes.
-- Needs SQLite 3.8.4.
SELECT tail, critical_value, boundary, probability FROM randomized_tests
WHERE test = :test AND sizes = :sizes AND alpha = :alpha ORDER BY tail;
