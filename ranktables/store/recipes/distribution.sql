-- The null distribution in order, given :test and :sizes.
-- Needs SQLite 3.8.4.
SELECT value, count, p_le, p_ge FROM distributions
WHERE test = :test AND sizes = :sizes ORDER BY value;
